"""Studies built from the filters and blocks: Monte Carlo runs, figures, benchmarks."""
