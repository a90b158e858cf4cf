"""QTGMC from vsjetpack, at the field rate, on top-field-first clips given as ``clip0``, ``clip1`` and so on.

A clip is uint8 4:2:0 frames with their chroma packed under their luma. ``faithful`` turns on source matching and the
lossless mode, and ``scale`` enlarges the result with Lanczos-3. Each clip's luma comes out under the clip's name, and
``seconds`` gives the time for each.
"""

import sys
import time
from functools import partial
from typing import Any

import numpy as np
import vapoursynth
from vsdeinterlace import QTempGaussMC


def _filled(frames: Any, n: int, f: Any) -> Any:
    frame, height = f.copy(), f.height
    np.asarray(frame[0])[...] = frames[n, :height]
    for plane, chroma in enumerate(frames[n, height:].reshape(2, height // 2, -1), 1):
        np.asarray(frame[plane])[...] = chroma
    return frame


def _deinterlaced(frames: Any, faithful: bool, scale: int) -> Any:
    core = vapoursynth.core
    length, height, width = len(frames), frames.shape[1] * 2 // 3, frames.shape[2]
    blank = core.std.BlankClip(width=width, height=height, format=vapoursynth.YUV420P8, length=length)
    method = QTempGaussMC()
    if faithful:
        method = method.source_match(mode=QTempGaussMC.SourceMatchMode.TWICE_REFINED)
        method = method.lossless(mode=QTempGaussMC.LosslessMode.POSTSMOOTH)
    source = core.std.ModifyFrame(blank, blank, partial(_filled, frames))
    clip = method.bob(core.std.SetFieldBased(source, vapoursynth.FIELD_TOP))
    return clip if scale == 1 else core.resize.Lanczos(clip, width * scale, height * scale)


def main() -> None:
    given, results, seconds = np.load(sys.argv[1]), {}, []
    for name in (name for name in given if name.startswith("clip")):
        clip = _deinterlaced(given[name], bool(given["faithful"]), int(given["scale"]))
        start = time.perf_counter()
        results[name] = [np.array(frame[0]) for frame in clip.frames()]
        seconds.append(time.perf_counter() - start)
    np.savez(sys.argv[2], seconds=seconds, **results)


if __name__ == "__main__":
    main()
