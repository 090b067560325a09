"""The command that sets the plant against a log."""
