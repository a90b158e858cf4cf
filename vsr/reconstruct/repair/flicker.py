"""Flicker: each picture's change from the one before is summed to a path, and corrected to a smooth one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsr.reconstruct.repair.gain import TERMS, change, metric
from vsr.reconstruct.repair.paths import smoother, summed, unbroken
from vsr.reconstruct.repair.reel import Array, Reel

REACH = 15
"""Frames to each side that a correction depends on."""
PLAIN = 1.1
"""The amplitude in levels from which a scene flickers plainly, and ``auto`` takes the whole correction."""

_SIGMA = 5.0  # frames; slower changes are the scene's own
_MEDIAN = 5  # pictures to each side of a running median, which keeps fades and steps whole
_FLASH, _SWITCH = 7.0, 3.5  # amplitudes from which a change is the scene's own: any, and one that lasts
_LEAST_EVENT = 4.0  # levels of such a change
_MOST = 4.0  # amplitudes that a correction may have
_FAINT = 0.7  # the amplitude up to which ``auto`` does nothing


class Flicker:
    """The path of the changes around one picture."""

    def __init__(self, reel: Reel, index: int) -> None:
        near = reel.around(index, REACH)
        self._at, self._times = index - near.start, np.array([reel.time(each) for each in near])
        self._steps = np.reshape([reel.once(change, each) for each in near[1:]], (-1, TERMS))
        self._path, self._metric = summed(self._steps), metric(reel, index)
        padded = np.pad(self._path, ((_MEDIAN, _MEDIAN), (0, 0)), "edge")
        self._trend = np.median(sliding_window_view(padded, 2 * _MEDIAN + 1, axis=0), axis=2)

    def _levels(self, changes: Array) -> Array:
        return np.sqrt(np.maximum(((changes @ self._metric) * changes).sum(axis=-1), 0))

    @property
    def amplitude(self) -> float:
        """Levels by which the path wavers. A fade, a step and a lone flash add nothing to it."""
        if len(self._path) < 4:
            return 0.0
        return float(np.quantile(self._levels(self._path - self._trend)[1:-1], 0.6))

    def correction(self, always: bool) -> Array:
        amplitude = self.amplitude
        share = 1.0 if always else np.interp(amplitude, (_FAINT, PLAIN), (0, 1))
        sizes = self._levels(self._steps)
        lasting = np.minimum(sizes, self._levels(np.diff(self._trend, axis=0)))
        is_event = (sizes > _FLASH * amplitude) | (lasting > _SWITCH * amplitude)
        part = unbroken(is_event & (sizes > _LEAST_EVENT), self._at)
        wanted = smoother(self._times[part], _SIGMA)[self._at - part.start] @ self._path[part] - self._path[self._at]
        return wanted * share * min(_MOST * amplitude / (self._levels(wanted) + 1e-9), 1)
