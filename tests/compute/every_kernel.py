"""Small jobs that between them run every kernel, on several threads. As a program, it prints what they gave."""

import hashlib
import importlib.util
import json
import pkgutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numba.core import config
from numba.core.runtime import rtsys

import vsr
from tests.clips import make_clip
from tests.films import dirty, flickering
from tests.scenes import drift, observe, shrink, to_bytes
from tests.tapes import in_pairs, woven
from training import gradients
from vsr.compute import compiler
from vsr.observation.resampling import Kernel
from vsr.quality.metrics import ssim
from vsr.reconstruct.presets import PRESETS

THREADS = 4


def _in_colour(planes):
    return [np.stack([plane, np.roll(plane, 2, 0), 255 - plane], axis=2) for plane in planes]


def _from_files(folder):
    """Compression brings in the lighter stages, the estimator, and the networks for luma and colour."""
    frames = _in_colour(observe(drift(6, (128, 192)), 2))
    source = make_clip(folder / "in.mp4", frames, options={"crf": "32"})
    for preset in "fast", "balanced", "best":
        vsr.upscale_file(source, folder / f"{preset}.y4m", preset=preset, threads=THREADS)
        yield f"{preset}, compressed", [np.fromfile(folder / f"{preset}.y4m", np.uint8)]


def _gradients():
    """The trainer's kernels."""
    random = np.random.default_rng(0)
    features, gradient = random.normal(size=(2, 3, 10, 22, 16)).astype(np.float32)
    activation, of_activation = random.normal(size=(2, 3, 3, 16)).astype(np.float32)
    result = np.empty_like(features)
    gradients.activate(features, activation, result)
    gradients.activation_gradients(features, activation, gradient, of_activation)
    return [result, of_activation, gradients.weight_gradient(features, gradient, 6)]


def _from_arrays():
    """Sides that are no multiple of a vector or a tile, so that every kernel overhangs an edge."""
    truth = drift(6, (76, 108))
    frames, jagged = _in_colour(observe(truth, 2)), [to_bytes(shrink(each, 4, Kernel("box"))) for each in truth]
    for name, preset in PRESETS.items():
        yield name, vsr.upscale_frames(frames[:3], min(preset.schedules), preset=name, threads=THREADS)
    for name in "fast", "balanced", "best":
        yield f"{name}, still", [vsr.upscale_image(frames[0], preset=name, threads=THREADS)]
    yield "aliased", vsr.upscale_frames(jagged, 4, kernel="box", threads=THREADS)
    noisy = observe(truth, 2, noise=8)
    yield "noisy fields", vsr.upscale_frames(woven(noisy, in_pairs(range(6))), fields="tff", threads=THREADS)
    worn = _in_colour(list(map(to_bytes, dirty(flickering(observe(truth, 2))))))
    yield (
        "repaired",
        vsr.upscale_frames(worn, preset="fast", deflicker="on", despot="on", stabilise=True, threads=THREADS),
    )
    yield "denoised", vsr.denoise_frames(noisy[:3], 8)
    yield "gradients", _gradients()
    yield "scored", [np.array(ssim(noisy[0], noisy[1]))]


def digests():
    with TemporaryDirectory() as folder:
        jobs = [*_from_files(Path(folder)), *((name, list(frames)) for name, frames in _from_arrays())]
    return {name: hashlib.sha256(b"".join(map(np.ndarray.tobytes, frames))).hexdigest() for name, frames in jobs}


def not_run():
    for module in pkgutil.walk_packages(vsr.__path__, "vsr."):
        if "compute.compiler" in Path(importlib.util.find_spec(module.name).origin).read_text("utf-8"):
            importlib.import_module(module.name)
    return [f"{each.__module__}.{each.__name__}" for each in compiler._KERNELS if not each.overloads]


if __name__ == "__main__":
    results = {"digests": digests(), "not run": not_run()}
    if config.NRT_STATS:
        counts = rtsys.get_allocation_stats()
        results["not freed"] = counts.alloc - counts.free
    json.dump(results, sys.stdout, indent=1)
