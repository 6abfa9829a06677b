"""Defaults that the command's parser shares with the library. It must not load NumPy."""

# Hz. This very object stands for an offset that nobody gave; an equal one is taken as it is.
UNSET_OFFSET = float("10e3")
