"""Encoders, containers, and the tracks and tags that go beside the picture."""
