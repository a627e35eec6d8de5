"""The reports that the commands write, for the terminal and for files."""
