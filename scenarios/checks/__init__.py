"""Checks across keys and elements. Most read the tree, not the models, so that one fault does not hide the others."""
