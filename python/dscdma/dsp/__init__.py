"""Signal processing. Nothing here imports GNU Radio or Qt."""
