"""What a job would do, in the terminal's words."""

from collections.abc import Iterator, Sequence

from vsr.compute.limits import gigabytes
from vsr.jobs.summary import PIPED_FRAMES, Summary
from vsr.reporting import Notice, spoken, spoken_bytes


def labelled_lines(summary: Summary, notices: Sequence[Notice]) -> Iterator[tuple[str, str]]:
    assert summary.estimated_bytes is not None and summary.estimated_seconds is not None
    yield "input:", ", ".join(summary.input_format)
    rate, each = f"{'' if summary.steady else 'a varying rate, mostly '}{summary.rate:.5g} a second", ""
    if summary.frames is None:
        yield "frames:", f"as many as the pipe gives, at {rate}"
        each = f", for each {PIPED_FRAMES} frames"
    else:
        yield "frames:", "1" if summary.duration is None else f"{summary.frames} at {rate}, {summary.duration:.2f} s"
    output = f"{summary.width}x{summary.height}, {summary.output_format}"
    yield "output:", f"{summary.output or 'standard output'}: {output}"
    yield "preset:", summary.preset
    yield "carried:", ", ".join(summary.carried) or "nothing but the picture"
    yield "dropped:", ", ".join(summary.dropped) or "nothing"
    for notice in sorted(notices, key=lambda each: each.code != "dropped"):  # of that one, only a hint is left to give
        if notice.code != "dropped":
            yield "note:", notice.text
        if notice.hint:
            yield "", f"  {notice.hint}"
    if summary.segments:
        finished = f"{summary.finished_segments} finished"
        yield "segments:", f"{summary.segments} of up to {summary.segment_frames} frames, {finished}"
    available = f", of {gigabytes(summary.available_memory)} available" if summary.available_memory else ""
    yield "memory:", f"about {gigabytes(summary.memory)}{available}"
    yield "size:", f"roughly {spoken_bytes(summary.estimated_bytes)}{each}"
    yield "time:", f"about {spoken(summary.estimated_seconds)} on this machine{each}"


def listed_line(name: str, summary: Summary) -> str:
    """One job of a batch."""
    assert summary.estimated_bytes is not None and summary.estimated_seconds is not None
    cost = f"about {spoken(summary.estimated_seconds)}, roughly {spoken_bytes(summary.estimated_bytes)}"
    begun = f", {summary.finished_segments} of {summary.segments} segments done" if summary.finished_segments else ""
    return f"{name} -> {summary.output}: {summary.width}x{summary.height}, {cost}{begun}"
