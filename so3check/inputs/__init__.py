"""The inputs on which candidates are judged: generated, curated, and stored."""
