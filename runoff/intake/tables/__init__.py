"""Finding the tables in a grid, and naming their rows and columns."""
