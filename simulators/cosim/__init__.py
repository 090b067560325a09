"""The mosaik world that couples the plant with a controller."""
