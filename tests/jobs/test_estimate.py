"""The estimates' values. The clock is one that only the reconstruction moves, by a known cost."""

import math
import re
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from tests.clips import FAST, enlarge, make_clip, pan
from vsr.geometry import Layout, Sampling
from vsr.jobs import estimate
from vsr.jobs.memory import job_memory
from vsr.jobs.planning import plan_job
from vsr.jobs.summary import dry_run
from vsr.media.stream import PictureFormat
from vsr.options import parse_options
from vsr.picture import Picture, Quantiser
from vsr.reconstruct.needs import context_frames, estimate_memory
from vsr.reconstruct.settings import make_settings
from vsr.reporting import spoken

PIXEL_SECONDS = 2e-7
SETTINGS = make_settings("fast", "bicubic")
DVD = Layout((480, 720), (960, 1440))


class Film:
    """A source whose pictures are second fields with a quantiser."""

    format = PictureFormat(DVD.source)

    def __init__(self, count):
        self.count, self.asked = count, []

    def read(self, start, stop):
        self.asked.append((start, stop))
        plane, quantiser = np.zeros(DVD.source, np.uint8), Quantiser(4, False, "mpeg2video")
        for number in range(start, stop):
            yield Picture([plane], number, quantiser, 0, Picture([plane], number, quantiser, 1))


@pytest.fixture
def given(monkeypatch):
    """The pictures that the reconstruction gets."""
    clock, pictures = SimpleNamespace(now=0.0), []

    def reconstruct(clip, layout, settings):
        assert settings.threads == 1
        for picture in clip:
            pictures.append(picture)
            clock.now += PIXEL_SECONDS * math.prod(layout.target)
            yield [np.zeros(sampling.shape(layout.target), np.float32) for sampling in layout.samplings]

    monkeypatch.setattr("vsr.jobs.estimate.reconstruct", reconstruct)
    monkeypatch.setattr(estimate, "working_seconds", lambda: clock.now)
    monkeypatch.setattr(estimate, "available_cores", lambda: 2)
    return pictures


def cost(frames, layout, threads=2):
    """On two cores, which share nine tenths of the reconstruction."""
    return frames * math.prod(layout.target) * (0.85 * {1: 1, 2: 0.55}[threads] * PIXEL_SECONDS + 0.04e-6 / 2)


def test_the_time_is_that_of_the_frames_and_their_neighbours(given):
    source, (before, after) = Film(3000), context_frames(DVD, SETTINGS)
    segments = [range(1000), range(1000, 2000), range(2000, 3000)]
    seconds = estimate.job_seconds(estimate.Trial(source, DVD).run(SETTINGS).pace, 3000, DVD, SETTINGS, segments)
    assert seconds == pytest.approx(cost(3000 + 2 * (before + after), DVD))
    assert source.asked == [(1492, 1508)]
    assert max(picture.planes[0].size for picture in given) < math.prod(DVD.source) / 2


def test_a_trial_reads_its_frames_once_for_all_settings(given):
    source = Film(3000)
    trial = estimate.Trial(source, DVD)
    assert [len(trial.run(make_settings(name)).pictures) for name in ("fast", "best")] == [16, 16]
    assert source.asked == [(1492, 1508)]


def test_a_trial_keeps_fields_and_quantisers(given):
    estimate.Trial(Film(20), DVD).run(SETTINGS)
    for picture in given:
        assert (picture.parity, picture.second.parity, picture.quantiser.step) == (0, 1, 4)
        assert picture.second.planes[0].shape == picture.planes[0].shape


def test_a_dry_run_counts_only_the_work_that_is_left(vsr, given, tmp_path, monkeypatch):
    monkeypatch.setattr("vsr.cli.dry_run.spoken", lambda seconds: f"{seconds} s")
    monkeypatch.setattr("vsr.compute.clock.process_seconds", lambda: 0)
    make_clip(tmp_path / "a.mp4", 100)
    out = vsr("upscale", "a.mp4", "b/", "--dry-run", "--start", 2, *FAST).out
    layout = Layout((32, 48), (64, 96))
    before, _ = context_frames(layout, make_settings("fast", denoise="off"))
    assert float(re.search(r"time: +about (\S+) s", out)[1]) == pytest.approx(cost(50 + before, layout, threads=1))


@pytest.mark.parametrize(("cores", "share"), [(1, 1), (2, 0.55), (8, 0.55 / 4)])
def test_a_video_s_time_comes_from_whole_frames_at_the_starts_of_segments(tmp_path, monkeypatch, cores, share):
    """A segment takes 3 s until its first frame, and 0.5 s for each further one."""
    clock, starts = SimpleNamespace(now=0.0), []

    def run_pipeline(job, numbers, encode, *rest):
        def pictures():
            for number in numbers[:20]:
                clock.now += 3 if number == numbers.start else 0.5
                yield Picture([np.zeros(grid.shape(job.layout.target)) for grid in job.layout.samplings], number)

        starts.append(numbers.start)
        encode(pictures())

    monkeypatch.setattr("vsr.jobs.sampling.run_pipeline", run_pipeline)
    monkeypatch.setattr("vsr.jobs.sampling.process_seconds", lambda: clock.now)
    for name, value in (("available_cores", lambda: cores), ("available_memory", lambda: 64e9), ("_LONG", 0)):
        monkeypatch.setattr(f"vsr.jobs.processes.{name}", value)
    monkeypatch.setattr("vsr.jobs.summary.available_cores", lambda: cores)
    options = parse_options(preset="fast", kernel="bicubic", segment_frames=40, duration=6.4)
    summary, _ = dry_run(plan_job(make_clip(tmp_path / "a.mp4", 170), tmp_path / "b.mp4", options, print), spent=7)
    assert summary.estimated_seconds == pytest.approx(7 + 4 * (3 + 39 * 0.5) * share)
    assert starts[0] == 80 and set(starts) <= {0, 40, 80, 120}


@pytest.mark.parametrize(("seconds", "words"), [(0.2, "1 s"), (600, "10 min"), (9000, "2.5 h"), (3e5, "3.5 days")])
def test_a_time_is_spoken_in_a_fitting_unit(seconds, words):
    assert spoken(seconds) == words


def test_the_size_is_near_that_of_the_real_output(vsr, tmp_path):
    make_clip(tmp_path / "a.mp4", pan(60, (48, 64)))
    out = vsr("upscale", "a.mp4", "b.mkv", "--codec", "ffv1", "--dry-run", *FAST).out
    vsr("upscale", "a.mp4", "b.mkv", "--codec", "ffv1", *FAST)
    told = 1000 * float(re.search(r"size: +roughly (\S+) kB", out)[1])
    assert told == pytest.approx((tmp_path / "b.mkv").stat().st_size, rel=0.15)


@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_the_memory_estimate_is_near_what_a_job_allocates(tmp_path, preset):
    """Python traces NumPy's arrays, but not the runtime's or the codecs' own memory.

    The estimate must be enough. It may be more, since it allows for a slow encoder that keeps frames waiting.
    """
    options = {"preset": preset, "kernel": "bicubic", "overwrite": True}
    enlarge(make_clip(tmp_path / "warm.mp4", 6), tmp_path / "b.y4m", **options)
    source = make_clip(tmp_path / "a.mp4", pan(24, (144, 256)))
    tracemalloc.start()
    try:
        enlarge(source, tmp_path / "b.y4m", **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    settings, layout = make_settings(preset, "bicubic", "off"), Layout((144, 256), (288, 512), Sampling((2, 2)))
    runtime = estimate_memory(Layout((1, 1), (2, 2)), settings, 1)
    assert 0.9 < (job_memory(layout, settings, 24, video=False) - runtime) / peak < 2.2
