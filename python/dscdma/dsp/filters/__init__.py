"""Adaptive filters, one algorithm to a file."""
