"""A saved reading is followed into the next valuation's files here, or their difference in layout is named."""
