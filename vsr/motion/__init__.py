"""Motion to a fraction of a pixel, and the fusing of frames along it."""
