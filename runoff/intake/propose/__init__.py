"""A reading is proposed here. Every guess about a file is made in this folder, and `proposal.py` leads through them."""
