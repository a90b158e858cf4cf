"""Presets and the engine that runs them, on float32 planes in 8-bit levels."""
