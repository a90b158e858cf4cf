"""Long jobs: seams, disk, memory, workers, and sync after ten minutes."""

import math
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import av
import numpy as np

import vsr
from benchmark.data import VID4, Array, cropped, read_planes, shrink
from benchmark.harness import Run, Skip, medians, peak_bytes, section
from benchmark.results import Table
from vsr.jobs.job import default_segment
from vsr.jobs.measuring import measured
from vsr.media.read.sources import open_source
from vsr.quality.metrics import psnr, quantise
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.settings import make_settings

_SAMPLES = 48000


def _write_gray(path: Path, frames: Iterable[Array]) -> Path:
    with path.open("wb") as file:
        for number, frame in enumerate(frames):
            if number == 0:
                file.write(f"YUV4MPEG2 W{frame.shape[1]} H{frame.shape[0]} F25:1 Cmono\n".encode())
            file.write(b"FRAME\n" + frame.tobytes())
    return path


@section("seams")
def seams(run: Run) -> Iterator[Table]:
    """What cutting a job into segments costs the frames beside a seam."""
    method = (
        "Each Vid4 clip at x4, file to file with no codec, as one segment and cut four frames before its end, so that "
        "the second segment misses as much of the past as it can. Luma PSNR in dB of the two frames at the seam, and "
        "the largest loss of any one frame."
    )
    columns = ["preset", "clip", "one segment", "two segments", "largest loss:3"]
    for preset in run.presets:
        table = Table("Seams", method, columns, keys=2)
        for name in VID4:
            truth = [cropped(frame, 4) for frame in run.data.clip(f"vid4/{name}")]
            source = _write_gray(run.scratch / "seam.y4m", (quantise(shrink(frame, 4)) for frame in truth))
            result, seam, scores = run.scratch / "seam-out.y4m", len(truth) - run.size(4, 1), []
            for length in (len(truth), seam):
                vsr.upscale_file(source, result, 4, preset=preset, segment_frames=length, overwrite=True)
                scores.append(np.array([psnr(a, b, 8) for a, (b,) in zip(truth, read_planes(result), strict=True)]))
            whole, split = scores
            table.add(preset, name, *(each[seam - 1 : seam + 1].mean() for each in scores), (whole - split).max())
        yield table


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += Path(parent, name).stat().st_size
    return total


@section("disk")
def disk(run: Run) -> Iterator[Table]:
    """Disk space that a job takes while it runs."""
    method = (
        "200 silent frames of 176x144 at x2 with `fast`, in five segments. The output's folder is measured every "
        "millisecond. Figures are multiples of the finished output's size; the peak is at the end of the join, and "
        "counts the output itself."
    )
    table = Table("Disk use", method, ["output", "before the join:3", "peak:3"])
    frames = run.size(200, 10)
    source = run.video(144, 176, frames)

    def measure(folder: Path, name: str) -> tuple[int, int]:
        sizes, done = [0], threading.Event()

        def watch() -> None:
            while not done.wait(0.001):
                sizes.append(_bytes_in(folder))

        watcher = threading.Thread(target=watch)
        watcher.start()
        before: list[int] = []
        try:
            options: dict[str, Any] = {"preset": "fast", "segment_frames": frames // 5}
            vsr.upscale_file(source, folder / name, progress=lambda *_: before.append(_bytes_in(folder)), **options)
        finally:
            done.set()
            watcher.join()
        return max(before), max(sizes)

    for name in ("out.mp4", "out.mkv", "frames"):
        (folder := run.scratch / f"disk-{name}").mkdir()
        before, peak = measure(folder, name)
        table.add(name, before / _bytes_in(folder), peak / _bytes_in(folder))
    yield table


@section("length")
def length(run: Run) -> Iterator[Table]:
    """Peak memory of a job as its clip grows."""
    method = "Peak resident memory of `vsr upscale --preset fast` from 64x48 H.264 to MP4, with the kernel cached."
    table = Table("Memory against length", method, ["frames", "MB:0", "against the first:3"])
    peaks = []
    for frames in (2, run.size(2000, 20), run.size(20000, 200)):  # the first only fills the cache
        arguments = run.video(48, 64, frames), run.scratch / "length.mp4", "--preset", "fast", "-y", "-q"
        peaks.append(peak_bytes("-m", "vsr", "upscale", *arguments))
        if len(peaks) > 1:
            table.add(frames, peaks[-1] / 1e6, peaks[-1] / peaks[1])
    yield table


@section("workers", timed=True)
def workers(run: Run) -> Iterator[Table]:
    """Two one-thread workers against one."""
    try:
        from distributed import LocalCluster
    except ImportError:
        raise Skip("it needs the extra cluster") from None
    method = (
        "160 frames of 320x240 at x2 with `balanced`, in four segments, on a running Dask cluster of one-thread "
        "workers on this machine, from `upscale_file`'s call to its return. Median of three, after a first job."
    )
    frames = run.size(160, 4)
    source, result = run.video(*((48, 64) if run.quick else (240, 320)), frames), run.scratch / "workers.mp4"
    settings: dict[str, Any] = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **settings) as one, LocalCluster(n_workers=2, **settings) as two:

        def job(cluster: Any, **more: Any) -> None:
            options = {"segment_frames": frames // 4, "threads": 1, "overwrite": True, **more}
            vsr.upscale_file(source, result, scheduler=cluster.scheduler_address, **options)

        for cluster in (one, two):
            job(cluster, duration=0.16, segment_frames=1)
        times = medians({1: lambda: job(one), 2: lambda: job(two)}, run.size(3, 1))
    table = Table("Workers", method, ["workers", "seconds:1", "speed-up"])
    for count, taken in times.items():
        table.add(count, taken, times[1] / taken)
    yield table


@section("film", timed=True)
def film(run: Run) -> Iterator[Table]:
    """A 90-minute DVD on 1, 10 and 100 machines."""
    method = (
        "48 frames of 720x480 at x2, file to file on one thread: processor seconds a frame. The film has 129,600 "
        "frames in default segments, each with its neighbours, dealt out in whole rounds to machines with two such "
        "workers. Indexing and joining are left out."
    )
    columns = ["preset", "s a frame", "segment", "1 machine, h:1", "10 machines, h", "100, min:0"]
    frames = run.size(48, 4)
    source = run.video(*((48, 64) if run.quick else (480, 720)), frames)
    pictures = open_source(source)
    layout = pictures.format.layout((2 * pictures.format.size[0], 2 * pictures.format.size[1]))
    for preset in run.presets:
        table, settings = Table("A feature film", method, columns), make_settings(preset, threads=1)
        settings, _ = measured(settings, pictures, layout)
        began = time.process_time()
        vsr.upscale_file(source, run.scratch / "film.mp4", preset=preset, threads=1, overwrite=True)
        cost = (time.process_time() - began) / frames
        segment = default_segment(layout, settings)
        each = (segment + sum(context_frames(layout, settings))) * cost
        one, ten, hundred = (math.ceil(129600 / segment / (2 * machines)) * each for machines in (1, 10, 100))
        table.add(preset, cost, segment, one / 3600, ten / 3600, hundred / 60)
        yield table


def _write_flash_and_beep(path: Path, length: int) -> Path:
    """A variable-rate clip that flashes and beeps together one second before its end."""
    steps = islice(cycle(np.random.default_rng(0).choice([17, 33, 40, 83, 250], 997)), 60 * length)
    times = np.cumsum([0, *steps])
    times = times[times < 1000 * length]
    flash = times[times <= 1000 * (length - 1)][-1]
    with av.open(str(path), "w") as file:
        video: Any = file.add_stream("libx264", 30, {"bf": "0"}, width=32, height=32, time_base=Fraction(1, 1000))
        sound: Any = file.add_stream("aac", _SAMPLES, layout="mono")
        for second in range(length):
            for stamp in times[times // 1000 == second]:
                frame = av.VideoFrame.from_ndarray(np.full((32, 32, 3), 255 if stamp == flash else 30, np.uint8))
                frame.pts, frame.time_base = int(stamp), Fraction(1, 1000)
                file.mux(video.encode(frame))
            since = second + np.arange(_SAMPLES) / _SAMPLES - flash / 1000
            tone = 0.5 * np.cos(2000 * np.pi * since) * ((since >= 0) & (since < 0.1))
            samples = av.AudioFrame.from_ndarray(tone.astype(np.float32)[None], "fltp", "mono")
            samples.sample_rate, samples.pts = _SAMPLES, second * _SAMPLES
            file.mux(sound.encode(samples))
        file.mux(video.encode() + sound.encode())
    return path


def _flash_and_beep(path: Path) -> tuple[float, float]:
    with av.open(str(path)) as file:
        flash = next(frame.time for frame in file.decode(video=0) if frame.to_ndarray(format="gray").mean() > 200)
    with av.open(str(path)) as file:
        heard = ((frame, abs(frame.to_ndarray()[0]) > 0.2) for frame in file.decode(audio=0))
        return flash, next(frame.time + loud.argmax() / frame.sample_rate for frame, loud in heard if loud.any())


@section("sync")
def sync(run: Run) -> Iterator[Table]:
    """A flash and a beep at the end of a ten-minute variable-rate clip."""
    method = (
        "Ten minutes of 32x32 MP4 whose frames last 17 to 250 ms, with a flash and a beep together a second before "
        "the end, enlarged with `fast` in default segments. MP4 and MKV copy the sound, and WebM converts it."
    )
    table = Table("Sync", method, ["output", "flash at, s:3", "beep minus flash, ms:1"])
    source = _write_flash_and_beep(run.scratch / "sync.mp4", run.size(600, 3))
    for name in ("input", "mp4", "mkv", "webm"):
        path = source if name == "input" else run.scratch / f"synced.{name}"
        if path != source:
            vsr.upscale_file(source, path, preset="fast", overwrite=True)
        flash, beep = _flash_and_beep(path)
        table.add(name, flash, 1000 * (beep - flash))
    yield table
