"""The shapes of tables: headers and footers, weather files, long files, and the gaps in a series."""
