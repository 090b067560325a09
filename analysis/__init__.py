"""Indicators, stored results and reports."""
