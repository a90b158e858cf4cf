"""The camera is measured once, from all over the input, and every way to run a job agrees on it."""

import json
import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tests.clips import PLAIN, decoded, enlarge, make_clip, pan
from tests.tapes import tape
from vsr.geometry import Layout
from vsr.jobs import measuring
from vsr.media.read.sources import open_source
from vsr.observation.camera import Camera
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.settings import make_settings

AUTO = {"kernel": "auto", "segment_frames": 4}


def patchwork(seed, blur):
    """Flat patches with sharp edges, as a camera with a Gaussian blur of so many pixels sees them."""
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(512, 640)), 14)
    scene = 60 + 45 * np.digitize(noise / noise.std(), [-0.7, 0, 0.7])
    return gaussian_filter(scene.astype(float), 4 * blur)[2::4, 2::4].round().astype(np.uint8)


@pytest.fixture
def source(tmp_path):
    """Its first four frames are out of focus."""
    return tape(tmp_path / "a.y4m", [patchwork(seed, 1.2 if seed < 4 else 0.65) for seed in range(12)], rate=25)


def kernel_in(said):
    (kernel,) = re.findall(r"--kernel (\S+) repeats", said)
    return kernel


def test_the_kernel_that_is_told_repeats_the_result(source, tmp_path):
    kernel = kernel_in(enlarge(source, tmp_path / "b.y4m", **AUTO))
    assert Camera.parse(kernel).blur == pytest.approx((0.65, 0.65), abs=0.17)
    assert "repeats" not in enlarge(source, tmp_path / "c.y4m", kernel=kernel, segment_frames=4)
    enlarge(source, tmp_path / "d.y4m", kernel="bicubic", segment_frames=4)
    assert decoded(tmp_path / "b.y4m") == decoded(tmp_path / "c.y4m") != decoded(tmp_path / "d.y4m")


def test_a_cut_a_cluster_a_dry_run_and_a_preview_agree(vsr, source, tmp_path, cluster_in_threads, monkeypatch):
    kernel = kernel_in(enlarge(source, tmp_path / "b.y4m", **AUTO))
    assert kernel_in(enlarge(source, tmp_path / "cut.y4m", duration=0.12, **AUTO)) == kernel
    assert kernel_in(enlarge(source, tmp_path / "c.y4m", scheduler=cluster_in_threads, **AUTO)) == kernel
    assert decoded(tmp_path / "c.y4m") == decoded(tmp_path / "b.y4m")
    for name in ("fast", "balanced", "best"):
        monkeypatch.setitem(PRESETS, name, PLAIN)
    assert kernel_in(vsr("upscale", source, "d.mp4", "--dry-run").out) == kernel
    assert kernel_in(vsr("preview", source, "page.html", "--crop", "16x16+0+0").err) == kernel


@pytest.mark.parametrize("repeated", [False, True])
def test_a_resumed_job_keeps_what_it_measured(source, tmp_path, monkeypatch, repeated):
    def interrupt(done, total):
        if done > 5:
            raise KeyboardInterrupt

    kernel = kernel_in(enlarge(source, tmp_path / "whole.y4m", **AUTO))
    with pytest.raises(KeyboardInterrupt):
        enlarge(source, tmp_path / "b.y4m", progress=interrupt, **AUTO)
    assert json.loads((tmp_path / "b.y4m.vsr-job" / "job.json").read_text())["chosen"]["measured_kernel"] == kernel
    monkeypatch.setattr(measuring, "measure_camera", lambda *given: Camera((0.25, 0.25)))  # as a later release might
    assert "resuming" in enlarge(source, tmp_path / "b.y4m", kernel=kernel if repeated else "auto")
    assert decoded(tmp_path / "b.y4m") == decoded(tmp_path / "whole.y4m")


@pytest.mark.parametrize("count", [1, 2, 5, 36, 37, 100, 129600])
def test_runs_cover_the_input_and_do_not_overlap(count):
    starts = measuring._starts(count)
    assert len(starts) == min(max(count // 3, 1), 12) and (np.diff(starts) >= 3).all()
    assert starts[0] <= count / 10 + 1 and count * 0.9 - 5 <= starts[-1] <= max(count - 3, 0)


@pytest.mark.parametrize(
    ("length", "frames", "count"), [(240, 1, 4), (240, 14, 7), (240, 24, 12), (240, None, 12), (120, None, 6)]
)
def test_a_few_large_frames_are_measured_at_some_of_the_usual_places(tmp_path, monkeypatch, length, frames, count):
    seen = []
    monkeypatch.setattr(measuring, "measure_camera", lambda runs, *more: seen.extend(runs) or Camera())
    monkeypatch.setattr(measuring, "_CHEAP", 0)
    source = open_source(make_clip(tmp_path / "a.mkv", pan(length)))
    measuring.measured(make_settings(), source, Layout((32, 48), (64, 96)), frames and range(frames))
    starts = [run[0].number for run in seen]
    assert len(set(starts)) == count and set(starts) <= set(measuring._starts(length))
    assert starts[0] < length / 4 and starts[-1] > length * 3 / 4 and all(len(run) == 3 for run in seen)
