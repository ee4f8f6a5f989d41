"""The Read view shows a file beside its triangles, and lets the user correct its reading."""
