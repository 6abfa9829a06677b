"""What is read from and written to files. No signal processing."""
