"""The report is described once, and written as a web page, a PDF and a workbook. Start with `build`."""
