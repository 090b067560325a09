"""From a file's bytes to cells, and what a cell or header says: numbers and units."""
