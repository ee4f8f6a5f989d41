"""A reading says all that is needed to read a file. Here are its entries, its file, and the questions about it."""
