"""The command that scores a controller."""
