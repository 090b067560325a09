"""One reader for files as people save them. `series` opens a file, and `column` makes a profile of one column."""
