"""What the energy left in stores and pipes is worth, from a small dispatch that shares nothing with a controller."""
