"""What a stage iterates."""
