"""All that exists only so that the jobs and programs of earlier releases go on. Its results must not change."""
