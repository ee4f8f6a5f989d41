"""Models of increments with a calendar trend."""
