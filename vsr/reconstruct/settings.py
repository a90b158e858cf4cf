"""The options of a reconstruction, checked before any work. Importing this does not import Numba."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

from vsr.errors import OptionError
from vsr.geometry import MAX_SIDE, Layout
from vsr.observation.resampling import Kernel
from vsr.reconstruct.prepare.denoise import check_denoiser
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.presets.check import check_preset
from vsr.reconstruct.presets.schedule import Preset

MAX_SCALE = 16


@dataclass(frozen=True)
class Settings:
    """Checked options. They pickle."""

    preset: Preset
    denoise: Literal["auto"] | float = "auto"
    """Noise in 8-bit levels; 0 is off."""
    denoiser: str = "builtin"
    threads: int | None = None
    asked: str = ""
    """Preset, kernel and boundary as the user named them, which stays the same when a preset is tuned again."""

    @property
    def estimates_damage(self) -> bool:
        return self.denoise == "auto" and self.preset.tuned

    def check(self, layout: Layout) -> None:
        """Refuse a geometry that the preset cannot do."""
        height, width = layout.target
        if max(layout.target) > MAX_SIDE:
            raise OptionError(f"the output would be {width}x{height}, above {MAX_SIDE} a side: use a smaller scale")
        vertical, horizontal = layout.scales
        if vertical != horizontal and not self.preset.tuned:
            raise OptionError(f"preset {self.preset.name} needs one scale for both directions, {self._scales()}")
        for scale in layout.scales:
            self.check_scale(scale)

    def check_scale(self, scale: Any) -> None:
        """Refuse a scale that the preset cannot do, naming those that it can."""
        if not _is_number(scale):
            raise OptionError(f"the scale must be a number, not {scale!r}")
        if not (1 <= scale <= MAX_SCALE if self.preset.tuned else scale in self.preset.schedules):
            raise OptionError(f"preset {self.preset.name} cannot do scale {float(scale):g}: use {self._scales()}")

    def _scales(self) -> str:
        if self.preset.tuned:
            return f"a scale from 1 to {MAX_SCALE}"
        return "one of " + ", ".join(f"{scale:g}" for scale in sorted(self.preset.schedules))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def parse_sigma(value: Any, name: str = "sigma") -> float:
    """A noise level in 8-bit levels, from a number or its text."""
    try:
        sigma = float(value) if isinstance(value, str) else value
    except ValueError:
        sigma = math.nan
    if not _is_number(sigma) or not 0 <= sigma <= 255:
        raise OptionError(f"{name} must be a number from 0 to 255 (8-bit levels), not {value!r}")
    return float(sigma)


def parse_threads(threads: Any) -> int | None:
    """A thread count, or None for one a core."""
    if threads is not None and (not isinstance(threads, Integral) or isinstance(threads, bool) or int(threads) < 1):
        raise OptionError(f"threads must be a whole number from 1 up, not {threads!r}")
    return None if threads is None else int(threads)


def make_settings(
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
) -> Settings:
    """Check the options that every entry point shares."""
    if not isinstance(preset, Preset):
        preset = Preset.named(str(preset))
    check_preset(preset)
    builtin = preset == PRESETS.get(preset.name)
    asked = " ".join(str(part) for part in (preset.name if builtin else repr(preset), kernel, boundary) if part)
    if kernel is not None:
        if not preset.tuned:
            raise OptionError(f"preset {preset.name} brings its own model: leave out the kernel, or use a tuned preset")
        preset = replace(preset, model=Kernel.parse(kernel))
    if boundary is not None:
        if boundary not in ("symmetric", "periodic"):
            raise OptionError(f"unknown boundary {boundary!r}: use symmetric or periodic")
        if not hasattr(preset.model, "boundary"):
            raise OptionError(f"preset {preset.name} takes no boundary: only the wavelet presets do")
        preset = replace(preset, model=replace(preset.model, boundary=boundary))  # type: ignore[type-var]
    check_denoiser(denoiser)
    if denoise == "auto":
        return Settings(preset, "auto", denoiser, parse_threads(threads), asked)
    sigma = 0.0 if denoise == "off" else parse_sigma(denoise, "denoise, if not auto or off,")
    return Settings(preset, sigma, denoiser, parse_threads(threads), asked)
