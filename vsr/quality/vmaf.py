"""VMAF, by the libvmaf inside PyAV's FFmpeg, with its default model."""

import gc
import json
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from vsr.errors import OptionError
from vsr.geometry import Size

# libvmaf crashes on tiny pictures, and at some widths up to 336 it scores equal pictures up to 18 points too low.
_LEAST_HEIGHT, _LEAST_WIDTH = 64, 340


class Vmaf:
    """Takes pairs of luma planes. The filter tells its scores only at the end, through the file ``log``."""

    def __init__(self, size: Size, log: Path) -> None:
        if "libvmaf" not in av.filter.filters_available:
            raise OptionError("this build of PyAV has no libvmaf", hint="leave out --vmaf")
        if size[0] < _LEAST_HEIGHT or size[1] < _LEAST_WIDTH:
            raise OptionError(
                f"VMAF needs at least {_LEAST_WIDTH}x{_LEAST_HEIGHT} pixels inside the border", hint="leave out --vmaf"
            )
        self._log, self._count = log, 0
        self._planes = np.full((3, *size), 128, np.uint8)
        self._graph = graph = av.filter.Graph()
        compare = graph.add("libvmaf", log_path=str(log), log_fmt="json")
        self._inputs = []
        for pad in range(2):
            self._inputs.append(
                graph.add_buffer(width=size[1], height=size[0], format="yuv444p", time_base=Fraction(1))
            )
            self._inputs[pad].link_to(compare, 0, pad)
        compare.link_to(graph.add("buffersink"))
        graph.configure()

    def add(self, truth: NDArray[np.uint8], result: NDArray[np.uint8]) -> None:
        for pad, luma in zip(self._inputs, (result, truth), strict=True):
            self._planes[0] = luma
            frame = av.VideoFrame.from_ndarray(self._planes, format="yuv444p")
            frame.pts = self._count
            pad.push(frame)
        self._count += 1
        self._drain()

    def _drain(self) -> None:
        with suppress(BlockingIOError, EOFError):
            while True:
                self._graph.pull()

    def close(self) -> None:
        """Free the filter, which is what makes it write its log."""
        if self._inputs:
            while self._inputs:
                self._inputs.pop().push(None)
            self._drain()
            del self._graph
            gc.collect()  # the graph and its filters refer to each other

    def scores(self) -> list[float]:
        """One for each pair. No more can be added."""
        self.close()
        return [frame["metrics"]["vmaf"] for frame in json.loads(self._log.read_text())["frames"]]
