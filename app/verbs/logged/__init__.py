"""A log of real operation: the state that it leaves, and what it cost."""
