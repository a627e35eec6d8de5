"""The outcome of a run of the gate, and its forms for people and for machines."""
