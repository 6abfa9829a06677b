"""The robust variant of KRR-APSP. docs/algorithms.md gives the equations."""
