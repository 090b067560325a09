"""The sections of a report on runs, and the time axis and columns that their figures share."""
