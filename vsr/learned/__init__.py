"""Running the small networks that were trained on drawn shapes."""
