"""One reader for files as people save them: text, cells, numbers, time stamps and units."""
