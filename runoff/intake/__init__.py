"""Reading triangles from files."""
