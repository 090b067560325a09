"""Figures and offline pages. Figures are built as plain data, which is quick and needs no import of Plotly."""
