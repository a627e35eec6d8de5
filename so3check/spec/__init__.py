"""What the spec of a function is made of: claims, tolerances, quantities and shared inputs."""
