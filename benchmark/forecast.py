"""A forecast of what assuming a camera gains, from spectra alone. It is thousands of times as fast as the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.fft import dctn

from benchmark.data import Array, enlarge
from training.cameras import Rig
from vsr.observation.blur import blur_response
from vsr.observation.camera import sharpening_response

_BANDS, _INPUT_BANDS = 14, 8  # each a sixteenth of a cycle an input pixel; the last holds all that is finer
_FREQUENCIES = ((np.arange(_BANDS) + 0.5) / 16).astype(np.float32)
_FOLDED = np.minimum(np.arange(_BANDS), 15 - np.arange(_BANDS))  # the input's band in which each one shows

# Matched to `balanced` on the footage suite's clips, with 23 pairs of a true and an assumed camera.
_REACH, _FADE = 0.56, 0.035  # cycles an input pixel up to which detail comes back, and how gradually that ends
_NOISE_RAISED, _ALIAS_RAISED = 0.37, 0.05  # shares of their power that the inverse raises
_NOISE_LEFT = 0.5  # share of the noise's power that stays as it is
_DAMPING = 0.0006
_LEAST_ERROR = 0.5  # levels squared

_ALONG = 1 / (1 + np.exp((_FREQUENCIES - _REACH) / _FADE))
_RECOVERED = np.minimum(np.outer(_ALONG, _ALONG) / 0.94, 1)


@dataclass(frozen=True)
class Forecast:
    """Of one input, or of many along a first axis."""

    detail: Array
    """The truth's power that the engine can recover, in each band."""
    passed: Array
    """The share of each band's amplitude that reached the input."""
    disturbance: Array
    """The power in each band of the input that is not the truth's, and that the inverse raises."""
    lost: Array
    """The squared error that no camera changes."""
    lanczos: Array
    """The squared error of Lanczos."""

    @classmethod
    def of(cls, rig: Rig, truth: Array, clean: Array, low: Array) -> "Forecast":
        """From one frame, and what ``Rig.film`` made of it."""
        power = _banded(_spectrum(truth) ** 2, rig.scale, _BANDS)
        ideal, real = _spectrum(clean), _spectrum(low)
        shared, own = (_banded(ideal * other, 1, _INPUT_BANDS) for other in (real, ideal))
        kept = np.clip(shared / (own + 1e-9), 0, 1)  # a codec drops faint detail
        noise = _banded(real**2, 1, _INPUT_BANDS) - 2 * kept * shared + kept**2 * own
        passed = _response(rig) * kept[np.ix_(_FOLDED, _FOLDED)]
        aliases = np.zeros_like(noise)
        np.add.at(aliases, np.ix_(_FOLDED, _FOLDED), power * passed**2)
        aliases -= (power * passed**2)[:_INPUT_BANDS, :_INPUT_BANDS]
        return cls(
            detail=power * _RECOVERED,
            passed=passed,
            disturbance=_NOISE_RAISED * noise + _ALIAS_RAISED * aliases,
            lost=np.sum(power * (1 - _RECOVERED)) + _NOISE_LEFT * noise.sum() + _LEAST_ERROR,
            lanczos=np.mean(np.square(enlarge(low, rig.scale) - truth.astype(float))),
        )

    @classmethod
    def stacked(cls, forecasts: Sequence["Forecast"]) -> "Forecast":
        return cls(*(np.array([getattr(one, field.name) for one in forecasts], np.float32) for field in fields(cls)))

    def gains(self, blur: Array, sharpening: Array) -> Array:
        """In dB over Lanczos, of stacked inputs. Both arguments have a row of down and across for each."""
        down, across = (blur_response(blur[:, [axis]], _FREQUENCIES).astype(np.float32) for axis in (0, 1))
        assumed = down[:, :, None] * across[:, None, :] * _sharpened(sharpening.T[..., None, None], 1.0)
        inverse = assumed * (1 + _DAMPING) / (assumed**2 + _DAMPING)
        misjudged = np.sum(self.detail * (self.passed * inverse - 1) ** 2, axis=(1, 2), dtype=float)
        raised = np.sum(self.disturbance * inverse[:, :_INPUT_BANDS, :_INPUT_BANDS] ** 2, axis=(1, 2), dtype=float)
        return 10 * np.log10(self.lanczos / (self.lost + misjudged + raised))


def _spectrum(plane: Array) -> Array:
    return dctn(plane - plane.mean(dtype=float), norm="ortho")


def _banded(power: Array, scale: int, count: int) -> Array:
    """Each band's share of the mean over pixels."""
    rows, columns = (np.minimum(np.arange(side) * 8 * scale // side, count - 1) for side in power.shape)
    sums = np.bincount((rows[:, None] * count + columns).ravel(), power.ravel(), count**2)
    return sums.reshape(count, count) / power.size


def _sharpened(amounts: Array, radius: float) -> Array:
    folded = _FREQUENCIES[_FOLDED]
    return sharpening_response(amounts.astype(np.float32), np.float32(radius), folded[:, None], folded)


def _response(rig: Rig) -> Array:
    def along(across: bool) -> Array:
        taps = rig.shrink(32, across)[[16]].toarray()[0]
        places = (np.arange(len(taps)) + 0.5) / rig.scale - 16.5
        return np.cos(2 * np.pi * np.outer(_FREQUENCIES, places)) @ taps

    return np.outer(along(False), along(True)) * _sharpened(np.array(rig.sharpener.sharpening), rig.sharpener.radius)
