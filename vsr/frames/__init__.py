"""The array interface."""
