"""File to file: planning, segments, resume, cluster and batch."""
