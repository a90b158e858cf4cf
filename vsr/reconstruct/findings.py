"""What the preparing steps find out about a scene."""

from dataclasses import dataclass, field

from vsr.observation.camera import Camera
from vsr.reporting import Notice


@dataclass(frozen=True)
class Damage:
    """What a scene's frames are off by, in 8-bit levels RMS."""

    noise: tuple[float, ...]
    """For each plane. Grain counts as the white noise that is as strong in coarse detail."""
    compression: float = 0.0
    soft_chroma: bool = False
    """Whether the finest band of both chroma planes is so faint that rounding is much of it."""
    deblocked: bool = False
    """Whether the compression is by a codec that smooths its own blocks, with no earlier one's showing through."""

    def notices(self) -> list[Notice]:
        """The words are the same for any amount, so that a film's scenes share them."""
        notices = []
        if self.noise[0]:
            hint = "--denoise off keeps it, and a number sets how much goes"
            notices.append(Notice("noise", "noise or grain is reduced", hint, {"levels": round(self.noise[0], 1)}))
        elif any(self.noise):
            text, values = "noise in the colour is reduced", {"levels": round(max(self.noise), 1)}
            notices.append(Notice("colour-noise", text, "--denoise off keeps it", values))
        if self.compression:
            text, values = "compression blocks and speckles are smoothed", {"levels": round(self.compression, 1)}
            notices.append(Notice("compression", text, "--denoise off keeps them", values))
        return notices


@dataclass(frozen=True)
class Findings:
    """All that a filter may know of a scene."""

    damage: Damage = Damage((0.0,))
    camera: Camera = field(default_factory=Camera)
    """As far as the preparing steps and the stages' model undo it."""
    still: bool = False
    """Whether it is a lone picture."""
