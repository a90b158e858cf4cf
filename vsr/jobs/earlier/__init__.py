"""All that exists only so that the jobs of earlier releases go on. Its results must not change."""
