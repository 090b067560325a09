"""The units, which turn commands into outputs."""
