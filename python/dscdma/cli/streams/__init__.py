"""Where a command's samples come from and go to: a file, a pipe or a radio."""
