"""The textbook multiuser detectors, which are told the true channel."""
