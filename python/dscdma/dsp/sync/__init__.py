"""From radio samples to symbol-aligned chips."""
