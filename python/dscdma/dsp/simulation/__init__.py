"""The multiuser signal model and the scenarios that describe it."""
