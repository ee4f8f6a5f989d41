"""A listing of claims is added up into triangles here."""
