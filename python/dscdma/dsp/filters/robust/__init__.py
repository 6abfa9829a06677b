"""The robust variant of KRR-APSP. docs/algorithms.md gives the equations.

Each part has a file, and only that file writes the part's state. loop.py joins them.
"""
