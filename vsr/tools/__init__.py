"""Commands beside the job itself: preview, degrade and score."""
