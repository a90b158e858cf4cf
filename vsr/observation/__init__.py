"""How high resolution became low: separable linear models, and projection onto what they observed."""
