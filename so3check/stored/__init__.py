"""The data under regression/baselines: its format, its reading, and its making."""
