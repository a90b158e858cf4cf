"""The options of a reconstruction, checked before any work."""

import math
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from numbers import Integral, Real
from typing import Any, Literal

from vsr.errors import OptionError
from vsr.geometry import MAX_SIDE, Layout
from vsr.observation.camera import Camera, parse_kernel
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.presets.check import checked_preset
from vsr.reconstruct.presets.prior import usual_prior, with_prior
from vsr.reconstruct.presets.schedule import Preset
from vsr.reconstruct.repair_settings import Repairs

MAX_SCALE = 16
MAX_SHARPNESS = 2


@dataclass(frozen=True)
class Settings:
    """Checked options. They pickle."""

    preset: Preset
    """With just the stages that the prior leaves."""
    denoise: Literal["auto"] | float = "auto"
    """Noise in 8-bit levels; 0 is off."""
    denoiser: str = "builtin"
    threads: int | None = None
    camera: Camera | Literal["auto"] | None = None
    """With None, the preset's model describes the input."""
    sharpness: float = 0.0
    prior: str = "classic"
    repairs: Repairs = field(default_factory=Repairs)

    @property
    def measures_camera(self) -> bool:
        return self.camera == "auto"

    @property
    def is_learned(self) -> bool:
        """Whether networks measure the input and finish the result."""
        return self.prior == "learned"

    @property
    def estimates_damage(self) -> bool:
        """Whether compression is measured, and noise too unless it was given."""
        return self.denoise != 0 and self.preset.traits.adapts_to_damage

    def check(self, layout: Layout) -> None:
        """Refuse a geometry that the preset cannot do."""
        height, width = layout.target
        if max(layout.target) > MAX_SIDE:
            raise OptionError(
                f"the output would be {width}x{height}, above {MAX_SIDE} a side", hint="use a smaller scale"
            )
        vertical, horizontal = layout.scales
        if vertical != horizontal and not self.preset.traits.any_scale:
            raise OptionError(f"preset {self.preset.name} needs one scale for both directions, {self._scales()}")
        for scale in layout.scales:
            self.check_scale(scale)

    def check_scale(self, scale: Any) -> None:
        """Refuse a scale that the preset cannot do, naming those that it can."""
        if not _is_number(scale):
            raise OptionError(f"the scale must be a number, not {scale!r}")
        if not (1 <= scale <= MAX_SCALE if self.preset.traits.any_scale else scale in self.preset.schedules):
            raise OptionError(
                f"preset {self.preset.name} cannot do scale {float(scale):g}", hint=f"use {self._scales()}"
            )

    def _scales(self) -> str:
        if self.preset.traits.any_scale:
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


def check_denoiser(denoiser: str) -> None:
    """Refuse a denoiser that is unknown or not installed, without importing it."""
    if denoiser not in ("builtin", "bm3d"):
        raise OptionError(f"unknown denoiser {denoiser!r}", hint="use builtin or bm3d")
    if denoiser == "bm3d" and find_spec("bm3d") is None:
        raise OptionError(
            "the bm3d denoiser needs the bm3d package, which is for non-commercial use only",
            hint='run pip install ".[bm3d]" in vsr\'s folder, or pip install bm3d',
        )


def make_settings(
    preset: str | Preset = "balanced",
    kernel: str | None = None,
    denoise: str | float = "auto",
    denoiser: str = "builtin",
    boundary: str | None = None,
    threads: int | None = None,
    sharpness: float = 0.0,
    prior: str | None = None,
    *,
    measure: bool = True,
) -> Settings:
    """Check the options that every entry point shares.

    No kernel means ``auto``, unless denoising is off, the preset has a model of its own, or ``measure`` is false.
    """
    preset = checked_preset(preset if isinstance(preset, Preset) else Preset.named(str(preset)))
    check_denoiser(denoiser)
    sigma = _parse_denoise(denoise)
    if not _is_number(sharpness) or abs(sharpness) > MAX_SHARPNESS:
        raise OptionError(f"the sharpness must be a number from -{MAX_SHARPNESS} to {MAX_SHARPNESS}, not {sharpness!r}")
    if not preset.traits.any_camera and (kernel is not None or sharpness):
        given = "sharpness" if kernel is None else "kernel"
        raise OptionError(
            f"preset {preset.name} brings its own model", hint=f"leave out the {given}, or use a tuned preset"
        )
    if boundary is not None:
        preset = _with_boundary(preset, boundary)
    prior = usual_prior(preset) if prior is None else prior
    preset = with_prior(preset, prior, exact=sigma == 0)

    camera: Camera | Literal["auto"] | None = None
    if kernel is None:
        if measure and sigma != 0 and preset.traits.any_camera and preset.model == BICUBIC:
            camera = "auto"
    elif kernel == "auto":
        camera = "auto"
    elif isinstance(parsed := parse_kernel(kernel), Camera):
        camera = parsed
    else:
        preset = replace(preset, model=parsed)
    return Settings(preset, sigma, denoiser, parse_threads(threads), camera, float(sharpness), prior)


def _parse_denoise(denoise: str | float) -> Literal["auto"] | float:
    if denoise == "auto":
        return "auto"
    return 0.0 if denoise == "off" else parse_sigma(denoise, "denoise, if not auto or off,")


def _with_boundary(preset: Preset, boundary: str) -> Preset:
    if boundary not in ("symmetric", "periodic"):
        raise OptionError(f"unknown boundary {boundary!r}", hint="use symmetric or periodic")
    if not hasattr(preset.model, "boundary"):
        raise OptionError(f"preset {preset.name} takes no boundary", hint="only the wavelet presets do")
    return replace(preset, model=replace(preset.model, boundary=boundary))  # type: ignore[type-var]
