"""The plant: grid, heat network and units, and the mosaik world that couples them."""
