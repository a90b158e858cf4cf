"""Training of vsr's networks, on scenes that are drawn here from a seed. scripts/train runs it."""
