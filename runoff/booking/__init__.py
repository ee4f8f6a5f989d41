"""Booking: from triangles, an actuary's selections and fitted models to the reserve. Start at `book.py`."""
