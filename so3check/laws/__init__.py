"""Mathematics that several checks share. The checks themselves cannot import one another."""
