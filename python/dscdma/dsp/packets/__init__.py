"""The packet link: frame format, detection and decoding."""
