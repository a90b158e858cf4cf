"""Interlaced video: beside QTGMC, and what it costs in time and memory."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import av
import numpy as np

import vsr
from benchmark import peers
from benchmark.cases import CASES, CLIPS
from benchmark.codecs import Codec, filtered, repeated
from benchmark.data import Array, enlarge
from benchmark.footage import Trial
from benchmark.harness import SPREAD, Run, alternate, peak_bytes, python, ratios, section, spread, timed
from benchmark.quality import BORDER
from benchmark.results import Table
from benchmark.scores import score
from benchmark.speed import FOOTAGE

_SETTINGS = {"QTGMC": False, "QTGMC, faithful": True}
_WARM_UP = 0.2  # seconds of video
_TAPE_FIELDS = 90 * 60 * 50
_QTGMC = "QTGMC is vsjetpack's, at its defaults or faithful: with source matching and its lossless mode."


def _packed(path: Path) -> Array:
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray() for frame in container.decode(video=0)])


def broadcast(run: Run, moments: int, interlaced: bool) -> Path:
    """The footage for timing as 720x576 MPEG-2: a frame for each moment, or a field."""
    frames = run.data.footage(run.size(576, 64), run.size(720, 80), moments)
    if interlaced:
        tops, bottoms = np.array(frames[::2]), np.array(frames[1::2])
        tops[:, 1::2] = bottoms[:, 1::2]
        frames = list(tops)
    pictures = [av.VideoFrame.from_ndarray(frame, "rgb24").reformat(format="yuv420p") for frame in frames]
    codec = CASES["interlaced-mpeg2"].codec if interlaced else Codec.fixed("mpeg2video", 4)
    path = run.scratch / f"broadcast-{moments}{'i' if interlaced else 'p'}.ts"
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec.name, 25, dict(codec.options))
        stream.height, stream.width, stream.pix_fmt = *frames[0].shape[:2], "yuv420p"
        for picture in [*filtered(pictures, "setfield", "tff" if interlaced else "prog"), None]:
            container.mux(stream.encode(picture))
    return path


def worn_tape(run: Run, fields: int) -> Path:
    path, whole = run.scratch / f"tape-{fields}.mkv", broadcast(run, fields, interlaced=False)
    python("-m", "vsr", "degrade", whole, path, "--tape", "--scale", 1, "--quiet", "--overwrite")
    return path


def _upscaling(run: Run, source: Path, **options: Any) -> Callable[[], float]:
    return timed(partial(vsr.upscale_file, source, run.scratch / "tape-out.y4m", 2, overwrite=True, **options))


@section("qtgmc")
def qtgmc(run: Run) -> Iterator[Table]:
    """QTGMC's gain on the footage suite's interlaced cases, to set beside the section interlaced."""
    table = Table(
        "QTGMC on the footage suite",
        f"Luma PSNR in dB of QTGMC and then Lanczos-3, over that of bwdif and then Lanczos-3. {_QTGMC}",
        ["Case", "Method", "Mean gain", "Least gain", "Its clip"],
        keys=2,
    )
    for case in ("interlaced", "interlaced-mpeg2"):
        trials = [Trial.make(run.data, CASES[case], clip, run.scratch) for clip in CLIPS]
        clips = {f"clip{number}": _packed(trial.path) for number, trial in enumerate(trials)}
        plain = [trial.lanczos().psnr for trial in trials]
        for method, faithful in _SETTINGS.items():
            results, gains = peers.call("qtgmc", run, faithful=faithful, scale=1, **clips), []
            for name, trial, lanczos in zip(clips, trials, plain, strict=True):
                enlarged = (enlarge(frame, trial.scale) for frame in results[name][::2])
                gains.append(score(trial.truth, enlarged, BORDER).psnr - lanczos)
            table.add(case, method, fmean(gains), *min(zip(gains, CLIPS, strict=True)))
            yield table


@section("qtgmc-speed", timed=True)
def qtgmc_speed(run: Run) -> Iterator[Table]:
    """Frame rates at the field rate against QTGMC's."""
    fields = run.size(40, 8)
    table = Table(
        "Against QTGMC, from 576i at x2",
        f"{fields} fields of MPEG-2 to as many frames, on all cores, after a warm-up. vsr goes from the file to a Y4M "
        f"file; QTGMC and Lanczos-3 from decoded frames to memory. {_QTGMC} {SPREAD} {FOOTAGE}",
        ["Method", "Frames/s", "Times faithful QTGMC's rate", "Lowest", "Highest"],
    )
    source = broadcast(run, fields, interlaced=True)
    clip = _packed(source)

    def theirs(faithful: bool) -> float:
        return peers.call("qtgmc", run, faithful=faithful, scale=2, clip0=clip[:2], clip1=clip)["seconds"][1]

    clocks = {name: partial(theirs, faithful) for name, faithful in _SETTINGS.items()}
    for preset in run.presets:
        _upscaling(run, source, preset=preset, field_rate=True, duration=_WARM_UP)()
        clocks[preset] = _upscaling(run, source, preset=preset, field_rate=True)
    times = alternate(clocks, run.size(3, 1))
    for name, own in times.items():
        table.add(name, fields / spread(own).median, *ratios(times["QTGMC, faithful"], own))
    yield table


@section("field-rate", timed=True)
def field_rate(run: Run) -> Iterator[Table]:
    """What an output frame costs with --field-rate, against progressive video."""
    length = run.size(40, 8)
    table = Table(
        "`--field-rate` against progressive video",
        f"The same {length} moments of 720x576 MPEG-2, as fields and as frames, to as many frames of Y4M at x2, after "
        f"a warm-up. {SPREAD} {FOOTAGE}",
        ["Preset", "Progressive, frames/s", "`--field-rate`, frames/s", "Times the time", "Lowest", "Highest"],
    )
    whole, woven = (broadcast(run, length, interlaced) for interlaced in (False, True))
    for preset in (preset for preset in run.presets if preset != "best"):
        for source, rate in ((whole, False), (woven, True)):
            _upscaling(run, source, preset=preset, field_rate=rate, duration=_WARM_UP)()
        clocks = {
            "frames": _upscaling(run, whole, preset=preset),
            "fields": _upscaling(run, woven, preset=preset, field_rate=True),
        }
        frames, fields = alternate(clocks, run.size(3, 1)).values()
        table.add(preset, length / spread(frames).median, length / spread(fields).median, *ratios(fields, frames))
        yield table


@section("tape-time", timed=True)
def tape_time(run: Run) -> Iterator[Table]:
    """What a 90-minute tape costs."""
    fields = run.size(120, 8)
    table = Table(
        "A 90-minute tape",
        f"`vsr upscale --field-rate` from 576i to MP4, as a whole command on {fields} fields that `vsr degrade --tape` "
        f"made. The hours are for {_TAPE_FIELDS:,} fields at that rate. {SPREAD} {FOOTAGE}",
        ["Preset", "Frames/s:1", "Lowest:1", "Highest:1", "Hours:0"],
    )
    source, clocks = worn_tape(run, fields), {}
    for preset in (preset for preset in run.presets if preset != "best"):
        flags = "--field-rate", "--preset", preset, "--quiet", "--overwrite"
        work = partial(python, "-m", "vsr", "upscale", source, run.scratch / "home-tape.mp4", *flags)
        work("--duration", _WARM_UP)
        clocks[preset] = timed(work)
    for preset, times in alternate(clocks, run.size(3, 1)).items():
        rates = spread([fields / seconds for seconds in times])
        table.add(preset, *rates, _TAPE_FIELDS / rates.median / 3600)
    yield table


@section("tape-span", timed=True)
def tape_span(run: Run) -> Iterator[Table]:
    """Five seconds of a one-hour interlaced file, against five seconds of a one-minute one."""
    table = Table(
        "A span of a long tape",
        f"`vsr upscale --start TIME --duration 5`, from the middle of 576i MPEG-2 to MP4. {SPREAD} {FOOTAGE}",
        ["One minute, s:1", "One hour, s:1", "Times the time", "Lowest", "Highest"],
        keys=0,
    )
    frames, clocks = run.size(50, 5), {}
    clip, duration = broadcast(run, 2 * frames, interlaced=True), 0.1 if run.quick else 5
    for turns in run.size(30, 2), run.size(1800, 4):
        source = repeated(clip, frames, turns, run.scratch / f"tape-{turns}.ts")
        flags = "--start", turns * frames / 50, "--quiet", "--overwrite"
        work = partial(python, "-m", "vsr", "upscale", source, run.scratch / "span.mp4", *flags, "--duration")
        clocks[turns] = timed(partial(work, duration))
        work(0.1)
    short, long = alternate(clocks, run.size(3, 1)).values()
    table.add(spread(short).median, spread(long).median, *ratios(long, short))
    yield table


@section("tape-memory")
def tape_memory(run: Run) -> Iterator[Table]:
    """Peak memory of the command from 576i to 1920x1080."""
    fields, size = run.size(80, 8), "192x108" if run.quick else "1920x1080"
    table = Table(
        "Peak memory from 576i",
        f"Peak resident memory of `vsr upscale --size {size}` with compiled kernels, from {fields // 2} frames of "
        "interlaced MPEG-2 to MP4. It includes the decoder and the encoder.",
        ["Options", "Peak, MB:0"],
    )

    def peak(source: Path, *options: str) -> int:
        output = run.scratch / "tape-out.mp4"
        return peak_bytes("-m", "vsr", "upscale", source, output, "--size", size, "-y", "--quiet", *options)

    peak(broadcast(run, 8, interlaced=True))  # compiling has a peak of its own
    source = broadcast(run, fields, interlaced=True)
    table.add("none", peak(source) / 1e6)
    table.add("`--field-rate`", peak(source, "--field-rate") / 1e6)
    yield table
