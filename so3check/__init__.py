"""Verification and validation of attitude dynamics and optimal control on SO(3)."""
