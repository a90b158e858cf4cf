"""Running a job: the segments that are missing, and then the join."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

from vsr.jobs.job import Job
from vsr.jobs.output import ImageOutput, VideoOutput, stream_pictures
from vsr.jobs.pipeline import run_pipeline
from vsr.jobs.segments import Segment, part_name
from vsr.jobs.state import State
from vsr.media.files import check_output, whole_file, writing
from vsr.media.stream import Faults
from vsr.reporting import Progress, Report


def check_job(job: Job) -> State | None:
    """Refuse what must not be overwritten, and give the job's state if it has one. Nothing is kept."""
    output, overwrite = job.output, job.options.overwrite
    if job.record is None:
        output.check(job.source.files, overwrite)
        return None
    output.check(job.source.files, overwrite=True)
    state = State(job)
    if not overwrite and not state.is_joined(output.path if isinstance(output, VideoOutput) else None):
        output.check((), overwrite=False)
    state.check()
    return state


def run_job(job: Job, report: Report, progress: Progress) -> None:
    """Write the output, going on from any earlier run."""
    state = check_job(job)
    if state is None:
        _report_all(job.notices, report)
        damaged, resized = _stream(job, report, progress)
    else:
        with state.locked():
            _report_all(job.notices, report)
            _make_segments(job, state, _once(report), progress)
            with writing(job.output.path or state.folder):
                segments = [segment for segment in state.segments if not state.is_placed(segment)]
                faults = [segment.faults() for segment in segments]
                damaged, resized = sum(each[0] for each in faults), sum(each[1] for each in faults)
                _join(job, state, segments, report)
    _report_all(job.source.closing_notices(damaged, resized, whole=not job.span.cut), report)


def _report_all(lines: Iterable[str], report: Report) -> None:
    for line in lines:
        report(line)


def _once(report: Report) -> Report:
    """Each segment makes the same choices again."""
    said: set[str] = set()

    def once(line: str) -> None:
        if line not in said:
            said.add(line)
            report(line)

    return once


def _stream(job: Job, report: Report, progress: Progress) -> tuple[int, int]:
    faults, span = Faults(), job.span
    encode = partial(stream_pictures, job.output, job.options.overwrite, report)
    progress(0, span.count)
    run_pipeline(job, span.numbers, encode, faults, _once(report), lambda done: progress(done, span.count))
    return faults.within(span.numbers)


def _make_segments(job: Job, state: State, report: Report, progress: Progress) -> None:
    finished, total = set(state.finished()), len(job.span.numbers)
    missing = [segment for segment in state.segments if segment not in finished]
    counts = {segment: len(segment.numbers) for segment in finished}
    done = sum(counts.values())
    if torn := sum(segment.path.exists() for segment in missing):
        report(f"{torn} damaged {'segment' if torn == 1 else 'segments'} will be redone")
    if finished:
        report(f"resuming: {len(finished)} of {len(state.segments)} segments ({done} of {total} frames) are finished")
    progress(done, total)

    def advance(segment: Segment, frames: int) -> None:
        nonlocal done
        if frames > counts.get(segment, 0):  # a segment that is redone does not count twice
            done += frames - counts.get(segment, 0)
            counts[segment] = frames
            progress(done, total)

    if missing and job.options.clustered:
        from vsr.jobs.cluster import make_on_cluster

        make_on_cluster(job, missing, report, advance)
    else:
        for segment in missing:
            segment.make(job, report, advance)


def _place_images(segment: Segment, output: ImageOutput, overwrite: bool) -> None:
    for frame in segment.frames():
        path = output.place(frame.number)
        if not (path.is_file() and path.read_bytes() == frame.data):  # or else an earlier join wrote it
            check_output([path], (), overwrite)
            with whole_file(path, part_name(segment.folder), keep=True) as temporary:
                temporary.write_bytes(frame.data)


def _join(job: Job, state: State, segments: list[Segment], report: Report) -> None:
    output, overwrite = job.output, job.options.overwrite
    if isinstance(output, ImageOutput):
        state.mark_joined()
        for segment in segments:
            _place_images(segment, output, overwrite)
            segment.path.unlink()
    elif output.path and not state.is_joined(output.path):
        frames = chain.from_iterable(segment.frames() for segment in segments)
        with whole_file(output.path, part_name(state.folder), keep=True) as temporary:
            output.writer.write(frames, temporary, report)
            check_output([output.path], (), overwrite)  # days may have passed since the first look
            state.mark_joined(temporary)
