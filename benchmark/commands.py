"""The commands that let people try vsr on their own footage: preview, degrade and score."""

import json
import re
from collections.abc import Iterator

from benchmark.codecs import repeated
from benchmark.data import write_video
from benchmark.harness import Run, Skip, python, seconds, section
from benchmark.quality import BORDER, upscaled, vid4_clip
from benchmark.results import Table
from benchmark.scores import score


def _vsr(*arguments: object) -> str:
    return python("-m", "vsr", *arguments, "--quiet")


@section("preview", timed=True)
def preview(run: Run) -> Iterator[Table]:
    """How long a preview takes, and how good its estimate is."""
    method = (
        "`vsr preview` with no flags on ten minutes of 640x360 H.264, with a warm cache. Its estimate for `balanced` "
        "is compared with `vsr upscale` on the first 20 seconds, scaled to the whole."
    )
    size, frames, short, long = ((48, 64), 4, 1, 2) if run.quick else ((360, 640), 100, 5, 150)
    clip = write_video(run.scratch / "turn.mp4", run.data.footage(*size, frames), 23)
    whole, part = (repeated(clip, frames, turns, run.scratch / f"turns-{turns}.mp4") for turns in (long, short))
    page = run.scratch / "preview.html"
    _vsr("preview", clip, page, "--at", 0, "--crop", "32x32+0+0")  # fills the cache
    took = seconds(lambda: _vsr("preview", whole, page, "-y"))
    choices = json.loads(re.findall(r'type="application/json">(.*?)</script>', page.read_text(encoding="utf-8"))[0])[
        "choices"
    ]
    estimate = next(choice["seconds"] for choice in choices if choice["name"] == "balanced")
    real = seconds(lambda: _vsr("upscale", part, run.scratch / "part.mp4")) * long / short
    table = Table("Preview", method, ["Seconds:1", "Page, MB:1", "Estimate, min:1", "Estimate / real"], keys=0)
    table.add(took, page.stat().st_size / 1e6, estimate / 60, estimate / real)
    yield table


@section("commands")
def commands(run: Run) -> Iterator[Table]:
    """Whether degrade, upscale and score give this benchmark's own figure."""
    if run.quick or run.data.folder is None:
        raise Skip("it needs --data DIR, and runs on the whole clip")
    truth, low = vid4_clip(run.data, "city", 4)
    folder, small, large = run.data.folder / "vid4" / "city", run.scratch / "city-small", run.scratch / "city-large"
    _vsr("degrade", folder, small, "--scale", 4)
    _vsr("upscale", small, large, "--scale", 4)
    mean = json.loads(_vsr("score", folder, large, "--border", BORDER, "--json"))["mean"]
    own = score(truth, upscaled(low, 4, "balanced", kernel=None), BORDER)
    table = Table("The commands against the benchmark", "Vid4 `city` at x4, with no flags.", ["By", "PSNR:3", "SSIM:4"])
    table.add("`vsr degrade`, `upscale` and `score`", mean["psnr"], mean["ssim"])
    table.add("the benchmark", own.psnr, own.ssim)
    yield table
