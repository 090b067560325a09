"""The dispatch on a simulated network, by sequential convex programming. Begin with `method`."""
