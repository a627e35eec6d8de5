"""The data under regression/baselines: its format, and how it is read and made."""
