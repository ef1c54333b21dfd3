"""One command a file. Each defines `command`, whose docstring is its help."""
