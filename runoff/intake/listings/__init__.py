"""Claim and transaction listings, summed into the cells of triangles."""
