"""Whole processes, ours and the peer's in turn: `python -m benchmarks`. See docs/benchmarks.md."""
