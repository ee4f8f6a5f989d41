"""report.xlsx: the reserve as live formulas, and the other tables as values. Start with `sheets`."""
