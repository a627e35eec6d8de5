"""Read, write and compute the stored reference data under regression/baselines."""
