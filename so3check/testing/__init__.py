"""All that a check is written with: `check`, the `candidate` fixture, strategies and laws."""
