"""Quality against speed, drawn from the kept results."""

from collections.abc import Iterator
from typing import Any

from benchmark.harness import PRESETS, Run, Skip, section
from benchmark.quality import VID4_PSNR
from benchmark.results import Table, load
from benchmark.upscalers import PEER, PEER_QUALITY, RATES

_OURS, _OTHERS = "#1b6ca8", "#b5482a"


def _records(run: Run, name: str, title: str) -> list[dict[str, Any]]:
    table = load(run.out, name).get(title)
    return table.records() if table else []


def _points(run: Run) -> Table:
    table = Table(
        "Quality against speed",
        "The points of quality-speed.svg: the sections `vid4`, `realesrgan` and `speed` side by side.",
        ["Scale", "Method", "Frames/s", "Gain over Lanczos, dB"],
        keys=0,
    )
    means = {(row["Scale"], row["Method"]): row["Mean"] for row in _records(run, "vid4", VID4_PSNR)}
    gains = {key: mean - means[key[0], "Lanczos"] for key, mean in means.items() if (key[0], "Lanczos") in means}
    gains |= {(row["Scale"], PEER): row["Gain"] for row in _records(run, "realesrgan", PEER_QUALITY)}
    for row in _records(run, "speed", RATES):
        if (key := (row["Scale"], row["Method"])) in gains:
            table.add(*key, row["Frames/s"], gains[key])
    return table


@section("plot")
def plot(run: Run) -> Iterator[Table]:
    """Draw quality-speed.svg from the results of vid4, realesrgan and speed."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    table = _points(run)
    if not table.rows:
        raise Skip("it needs the results of vid4 and speed")
    figure = Figure((9, 3.8), layout="constrained")
    for axes, scale in zip(figure.subplots(1, 2, sharex=True), (2, 4), strict=True):
        points = {method: (rate, gain) for own, method, rate, gain in table.rows if own == f"x{scale}"}
        axes.plot(*zip(*(points[name] for name in PRESETS if name in points), strict=True), color=_OURS)
        for name, point in points.items():
            colour = _OURS if name in PRESETS else _OTHERS
            axes.plot(*point, "o" if name in PRESETS else "s", color=colour)
            axes.annotate(name, point, (6, 5), textcoords="offset points", color=colour)
        axes.set(xscale="log", title=f"{1280 // scale}x{720 // scale} to 1280x720", xlabel="RGB frames a second")
        axes.set_ylabel(f"Gain over Lanczos on Vid4 at x{scale}, dB")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(0.2, 0.12)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "vsr"}):
        figure.savefig(run.out / "quality-speed.svg", metadata={"Date": None})
    figure.savefig(run.out / "quality-speed.png")
    yield table
