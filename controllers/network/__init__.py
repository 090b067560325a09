"""The controllers' models of the heat network; the plant has its own.

`node_method` and `linear_maps` are the paper's, at given flows. `model` simulates any network, with derivatives.
"""
