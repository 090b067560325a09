"""Fitting the heat exchanger of each load to its own supply, return and heat, without a replay of the network."""
