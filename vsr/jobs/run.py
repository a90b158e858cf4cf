"""Running a job: the segments that are missing, and then the join."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

from vsr.errors import OutputError
from vsr.jobs.job import Job
from vsr.jobs.output import ImageOutput, VideoOutput, stream_pictures
from vsr.jobs.pipeline import run_pipeline
from vsr.jobs.processes import make_in_processes, process_count
from vsr.jobs.segments import Advance, DamagedSegment, Segment, Table, part_name
from vsr.jobs.space import Space
from vsr.jobs.state import State
from vsr.jobs.watch import Check
from vsr.media.files import check_output, whole_file, writing
from vsr.media.stream import Faults
from vsr.media.write.readback import Rejected, Tally
from vsr.reporting import Notice, Progress, Report, once

_JOINS = 3  # that may each find a damaged segment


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
        damaged, resized = _stream(job, once(report), progress)
    else:
        with state.locked():
            _report_all(job.notices, report)
            damaged, resized = _in_segments(job, state, once(report), progress)
    _report_all(job.source.closing_notices(damaged, resized, whole=not job.span.cut), report)


def _report_all(notices: Iterable[Notice], report: Report) -> None:
    for notice in notices:
        report(notice)


def _stream(job: Job, report: Report, progress: Progress) -> tuple[int, int]:
    faults, span = Faults(), job.span
    encode = partial(stream_pictures, job.output, job.options.overwrite, report)

    def work(check: Check) -> None:
        run_pipeline(job, span.numbers, encode, faults, report, lambda done: progress(done, span.count), check)

    progress(0, span.count)
    job.watch.guard(work, None)
    return faults.within(span.numbers)


def _in_segments(job: Job, state: State, report: Report, progress: Progress) -> tuple[int, int]:
    """Gives the sums of the segments' faults."""
    finished, total = state.finished(), len(job.span.numbers)
    missing, space = state.missing(finished), Space(job, state.folder, finished, report)
    counts = {segment: len(segment.numbers) for segment in finished}
    done = sum(counts.values())

    def advance(segment: Segment, frames: int) -> None:
        nonlocal done
        state.check_still_there()
        if frames > counts.get(segment, 0):  # a segment that is redone does not count twice
            done += frames - counts.get(segment, 0)
            counts[segment] = frames
            progress(done, total)
        if frames == len(segment.numbers):
            space.add(segment)

    _report_damaged(sum(segment.path.exists() for segment in missing), report)
    if finished:
        text = f"resuming: {len(finished)} of {len(state.segments)} segments ({done} of {total} frames) are finished"
        report(Notice("resuming", text, values={"done": done, "total": total}))
    space.check_start()
    progress(done, total)
    faults: dict[Segment, tuple[int, int]] = {}
    for _ in range(_JOINS):
        _make_segments(job, missing, report, advance)
        try:
            with writing(job.output.path or state.folder):
                tables = {segment: segment.table() for segment in state.segments if not state.is_placed(segment)}
                faults |= {segment: table.faults for segment, table in tables.items()}
                job.watch.guard(partial(_join, job, state, tables, report), job.record)
        except DamagedSegment:
            missing = state.missing(state.finished())
            _report_damaged(len(missing), report)
        else:
            return sum(each[0] for each in faults.values()), sum(each[1] for each in faults.values())
    raise OutputError(f"segments in {state.folder} are damaged again and again", hint="check that drive")


def _report_damaged(count: int, report: Report) -> None:
    if count:
        text = f"{count} damaged {'segment' if count == 1 else 'segments'} will be redone"
        report(Notice("damaged-segments", text, values={"segments": count}))


def _make_segments(job: Job, segments: list[Segment], report: Report, advance: Advance) -> None:
    if segments and job.options.scheduler is not None:
        from vsr.jobs.cluster import make_on_cluster

        make_on_cluster(job, segments, report, advance)
        return
    if (count := process_count(job, [segment.numbers for segment in segments])) > 1:
        segments = make_in_processes(job, segments, count, report, advance)
    for segment in segments:
        segment.make(job, report, advance)


def _place_images(segment: Segment, output: ImageOutput, overwrite: bool) -> None:
    for frame in segment.frames():
        path = output.place(frame.number)
        if not (path.is_file() and path.read_bytes() == frame.data):  # or else an earlier join wrote it
            check_output([path], (), overwrite)
            with whole_file(path, part_name(segment.folder), keep=True) as temporary:
                temporary.write_bytes(frame.data)


def _join(job: Job, state: State, tables: dict[Segment, Table], report: Report, check: Check) -> None:
    output, overwrite = job.output, job.options.overwrite
    if isinstance(output, ImageOutput):
        check()
        state.mark_joined()
        for segment in tables:
            _place_images(segment, output, overwrite)
            segment.path.unlink()
    elif output.path and not state.is_joined(output.path):
        frames = chain.from_iterable(segment.frames() for segment in tables)
        tally = Tally(number for table in tables.values() for number in table.numbers)
        with whole_file(output.path, part_name(state.folder), keep=True) as temporary:
            try:
                output.writer.write(frames, tally, temporary, report)
            except Rejected as error:
                check()
                error.add_note(f"that file is {state.set_aside(temporary)}")
                raise
            check()  # the sound is read only now
            check_output([output.path], (), overwrite)  # days may have passed since the first look
            state.mark_joined(temporary)
