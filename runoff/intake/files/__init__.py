"""Files are opened here as sheets of cells. Nothing in this folder knows what a cell means."""
