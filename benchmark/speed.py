"""Throughput, and how it follows threads, frame size and the codecs."""

import cProfile
import pstats
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import vsr
from benchmark.data import Array, luma
from benchmark.harness import Run, drain, medians, section
from benchmark.results import Table
from vsr.geometry import Layout
from vsr.media.read.sources import open_source
from vsr.reconstruct.settings import make_settings

FOOTAGE = "The frames are colour Foreman, shrunk by 2 and mirrored up to size."
_WARM_FRAMES, _WARM_SIDE = 24, 64


def upscaling(frames: list[Array], scale: int, preset: str, threads: int | None = None) -> Callable[[], None]:
    """A whole run of ``upscale_frames`` to time. Its kernels are compiled or loaded first, on a corner."""

    def work(frames: list[Array]) -> None:
        drain(vsr.upscale_frames(frames, scale, preset=preset, threads=threads))

    work([frame[:_WARM_SIDE, :_WARM_SIDE] for frame in frames[:_WARM_FRAMES]])
    return partial(work, frames)


def reconstructing(path: Path, threads: int | None = None) -> Callable[[], None]:
    """The reconstruction alone of a video at x2, to time. Its pictures are decoded, and its kernels loaded, first."""
    from vsr.reconstruct.reconstructor import reconstruct

    source = open_source(path)
    pictures = list(source.read())
    height, width = pictures[0].planes[0].shape
    layout = Layout((height, width), (2 * height, 2 * width), source.format.chroma)

    def work(length: int) -> None:
        drain(reconstruct(pictures[:length], layout, make_settings(threads=threads)))

    work(_WARM_FRAMES // 2)
    return partial(work, len(pictures))


def _megapixels(frames: list[Array], scale: int) -> float:
    return len(frames) * frames[0].shape[0] * frames[0].shape[1] * scale**2 / 1e6


@section("scaling", timed=True)
def scaling(run: Run) -> Iterator[Table]:
    """Throughput of balanced, with one thread and two, and at ten times the pixels."""
    length, shrunk = run.size(20, 3), run.size(1, 5)
    table = Table(
        "Throughput of `balanced` at x2",
        f"Medians of three whole runs of {length} frames through `upscale_frames`, after a warm-up. {FOOTAGE}",
        ["Input", "Threads", "Output Mpixel/s", "Against the row above"],
        keys=2,
    )

    def footage(width: int, height: int, gray: bool) -> tuple[str, list[Array]]:
        frames = run.data.footage(height // shrunk, width // shrunk, length)
        name = f"{width // shrunk}x{height // shrunk} {'luma' if gray else 'RGB'}"
        return name, list(map(luma, frames)) if gray else frames

    colour = footage(640, 360, False)
    for pair in ([(*colour, 1), (*colour, 2)], [(*footage(320, 180, True), 2), (*footage(1012, 570, True), 2)]):
        times = medians({n: upscaling(frames, 2, "balanced", threads) for n, (_, frames, threads) in enumerate(pair)})
        rates = [_megapixels(frames, 2) / times[n] for n, (_, frames, _) in enumerate(pair)]
        for (name, _, threads), rate, ratio in zip(pair, rates, (None, rates[1] / rates[0]), strict=True):
            table.add(name, threads, rate, ratio)
    yield table


@section("files", timed=True)
def files(run: Run) -> Iterator[Table]:
    """File to file against reconstruction alone."""
    length, (height, width) = run.size(48, 3), (run.size(360, 36), run.size(640, 64))
    table = Table(
        "File to file with `balanced` at x2",
        f"Medians of three runs on {length} frames of {width}x{height} H.264 at CRF 18, after a warm-up: "
        f"`upscale_file` to MP4 with the default encoder, and the reconstruction of the decoded planes. {FOOTAGE}",
        ["Preset", "File to file, s", "Reconstruction, s", "Ratio"],
    )
    source = run.video(height, width, length)
    works: dict[str, Callable[[], object]] = {
        "file": lambda: vsr.upscale_file(source, run.scratch / "files-out.mp4", 2, overwrite=True),
        "alone": reconstructing(source),
    }
    works["file"]()
    times = medians(works)
    table.add("balanced", times["file"], times["alone"], times["file"] / times["alone"])
    yield table


@section("profile", timed=True)
def profile(run: Run) -> Iterator[Table]:
    """Where the time goes."""
    frames = run.data.footage(run.size(360, 36), run.size(640, 64), run.size(16, 3))
    for preset in run.presets:
        work, profiler = upscaling(frames, 2, preset, threads=1), cProfile.Profile()
        profiler.runcall(work)
        shares: dict[str, float] = defaultdict(float)
        for (path, _, _), (_, _, own, _, callers) in pstats.Stats(profiler).stats.items():  # type: ignore[attr-defined]
            # Time in a library's function counts for the module of vsr that called it.
            parts = [(caller[0], times[2]) for caller, times in callers.items()]
            for where, spent in [(path, own)] if _module(path) or not parts else parts:
                shares[_module(where) or "other"] += spent
        whole = sum(shares.values())
        table = Table(
            f"Where the time goes in `{preset}`",
            f"cProfile over {len(frames)} RGB frames of {frames[0].shape[1]}x{frames[0].shape[0]} at x2, on one "
            f"thread. {FOOTAGE}",
            ["Module", "Share, %:1", "ms a frame:1"],
            keys=0,
        )
        large = {name: spent for name, spent in shares.items() if spent > 0.02 * whole and name != "other"}
        ranked = sorted(large.items(), key=lambda item: -item[1])
        for name, spent in [*ranked, ("the rest", whole - sum(large.values()))]:
            table.add(name, 100 * spent / whole, 1000 * spent / len(frames))
        yield table


def _module(path: str) -> str | None:
    package = Path(vsr.__file__).parent
    return Path(path).relative_to(package).as_posix() if Path(path).is_relative_to(package) else None
