"""What users run: Monte Carlo studies, the paper's figures, and their plots."""
