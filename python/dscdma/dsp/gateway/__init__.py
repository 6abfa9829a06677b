"""Many codes at once: decode, subtract, and look again."""
