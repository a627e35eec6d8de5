"""From failures to findings: where they lie, what causes them, and which claim would allow them."""
