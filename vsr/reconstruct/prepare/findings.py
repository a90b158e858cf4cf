"""What the preparing steps find out about a scene."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Damage:
    """What a scene's frames are off by, in 8-bit levels RMS."""

    noise: tuple[float, ...]
    """White noise, for each plane."""
    compression: float = 0.0
    soft_chroma: bool = False
    """Whether the finest band of both chroma planes holds hardly more than rounding."""

    def describe(self) -> str:
        """In words coarse enough that the scenes of one film mostly share them."""
        found = [f"noise of about {max(round(self.noise[0]), 1)} levels (prefiltered)"] if self.noise[0] else []
        if self.compression:
            found.append(f"{'light' if self.compression < 4 else 'heavy'} compression damage")
        return (
            f"{' and '.join(found)}, so the input is fitted loosely"
            if found
            else "clean input, fitted to within rounding"
        )
