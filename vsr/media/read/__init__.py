"""Video files and pipes as sources of pictures."""
