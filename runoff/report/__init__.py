"""The report: one document, written as a web page and as a workbook."""
