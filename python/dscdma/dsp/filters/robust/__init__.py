"""The robust variant of KRR-APSP. docs/reference/algorithms.md gives it as pseudocode.

state.py lists the parts. Each has a file, and only that file writes the part's state. loop.py, with
refresh.py and blind.py, says when each acts.
"""
