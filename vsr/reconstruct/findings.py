"""What the preparing steps find out about a scene."""

from dataclasses import dataclass, field

from vsr.observation.camera import Camera


@dataclass(frozen=True)
class Damage:
    """What a scene's frames are off by, in 8-bit levels RMS."""

    noise: tuple[float, ...]
    """For each plane. Grain counts as the white noise that is as strong in coarse detail."""
    compression: float = 0.0
    soft_chroma: bool = False
    """Whether the finest band of both chroma planes holds hardly more than rounding."""

    def notices(self) -> list[str]:
        """What the user will see. The words are the same for any amount, so that a film's scenes share them."""
        lines = []
        if self.noise[0]:
            lines.append("noise or grain is reduced (--denoise off keeps it, and a number sets how much goes)")
        elif any(self.noise):
            lines.append("noise in the colour is reduced (--denoise off keeps it)")
        if self.compression:
            lines.append("compression blocks and speckles are smoothed (--denoise off keeps them)")
        return lines


@dataclass(frozen=True)
class Findings:
    """All that a filter may know of a scene."""

    damage: Damage = Damage((0.0,))
    camera: Camera = field(default_factory=Camera)
    """As far as the preparing steps and the stages' model undo it."""
    still: bool = False
    """Whether it is a lone picture."""
