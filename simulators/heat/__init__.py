"""The district heating network."""
