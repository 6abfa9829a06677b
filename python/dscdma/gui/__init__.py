"""Qt windows, imported only when asked for."""
