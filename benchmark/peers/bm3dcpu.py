"""The hard-thresholding pass of vapoursynth-bm3dcpu on one thread: ``planes`` (float32 in 8-bit levels), one of
``sigmas`` for each, ``step`` and ``search`` in; ``planes`` and each one's ``seconds`` out."""

import sys
import time
from functools import partial
from typing import Any

import numpy as np
import vapoursynth


def _filled(plane: Any, n: int, f: Any) -> Any:
    frame = f.copy()
    np.asarray(frame[0])[...] = plane
    return frame


def main() -> None:
    given, core = np.load(sys.argv[1]), vapoursynth.core
    core.num_threads = 1
    step, search, planes, seconds = int(given["step"]), int(given["search"]), [], []
    for plane, sigma in zip(given["planes"] / np.float32(255), given["sigmas"], strict=True):
        blank = core.std.BlankClip(width=plane.shape[1], height=plane.shape[0], format=vapoursynth.GRAYS, length=1)
        source = core.std.ModifyFrame(blank, blank, partial(_filled, plane))
        clip = core.bm3dcpu.BM3D(source, sigma=float(sigma), block_step=step, bm_range=search)
        start = time.perf_counter()
        frame = clip.get_frame(0)
        seconds.append(time.perf_counter() - start)
        planes.append(np.asarray(frame[0]) * 255)
    np.savez(sys.argv[2], planes=planes, seconds=seconds)


if __name__ == "__main__":
    main()
