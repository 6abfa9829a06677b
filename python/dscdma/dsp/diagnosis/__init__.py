"""Why nothing is found: one analysis of the samples, for commands and blocks, files and radios."""
