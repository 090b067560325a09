"""The dispatch model: its time grids and its families of constraints."""
