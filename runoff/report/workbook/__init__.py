"""The workbook, report.xlsx, has the reserve as live formulas and the other tables as values. Start with `sheets`."""
