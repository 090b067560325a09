"""What a scenario may leave out, and the loader works out from its other keys."""
