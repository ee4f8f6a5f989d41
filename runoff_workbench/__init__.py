"""The workbench: a local page on which selections are made by eye. All its arithmetic is the library's."""
