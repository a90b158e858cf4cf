"""Deciding everything about a job before it runs. One that was begun goes on with the choices of its start."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vsr.errors import OptionError
from vsr.geometry import Layout
from vsr.jobs.earlier.rules import CURRENT, RULES, Rules
from vsr.jobs.job import Job, default_segment
from vsr.jobs.measuring import for_source, measured
from vsr.jobs.memory import check_memory, job_memory
from vsr.jobs.output import plan_output
from vsr.jobs.record import Choices, Record, input_of
from vsr.jobs.sizes import enlarged, reconstructed, with_square_pixels
from vsr.jobs.state import Folder
from vsr.jobs.stored_presets import rebuild, store
from vsr.jobs.watch import Watch
from vsr.learned.manifest import load
from vsr.media.files import check_name
from vsr.media.marks import mark_for
from vsr.media.read.reading import Focus, KeptSurvey, Reading
from vsr.media.read.sources import PIPE, open_source
from vsr.media.read.span import Span
from vsr.media.stream import Source
from vsr.observation.camera import Camera
from vsr.options import Options
from vsr.reconstruct.plan import plan_for
from vsr.reconstruct.presets.schedule import every_stage
from vsr.reconstruct.repair.survey import zoom_notice
from vsr.reconstruct.repair_settings import Tone
from vsr.reporting import SEMICOLON, Notice, Report

Name = str | os.PathLike[str]


def plan_job(name: Name, destination: Name, options: Options, report: Report) -> Job:
    """Open the input and decide everything. Nothing is written."""
    check_name(destination)
    if options.scheduler:  # its workers have other working folders
        name, destination = _absolute(name), _absolute(destination)
    if options.restart or name == PIPE or destination in (PIPE, ""):
        return _new_job(name, destination, options, report)
    folder = Folder.of(Path(destination))
    begun = folder.begun()
    if begun is None:
        return _new_job(name, destination, options, report)
    if other := begun.other_option(options):
        raise folder.refusal(f"with another {other}")
    job = _begun_job(name, destination, options, begun, report)
    if other := begun.other_work(_work_of(job)):
        raise folder.refusal(f"with another {other}")
    return job


def _absolute(name: Name) -> Name:
    if name in (PIPE, ""):
        return name
    return os.path.join(Path.cwd(), name)  # noqa: PTH118 (a Path would lose the slash that marks a folder)


def _new_job(name: Name, destination: Name, options: Options, report: Report) -> Job:
    reading = options.reading
    if options.glances:
        reading = replace(reading, focus=reading.focus or Focus())
    job = _lay_out(name, destination, options, reading, KeptSurvey(), report, RULES[CURRENT])
    if job.source.count:
        job.output.check(job.source.files, options.overwrite)  # a refusal need not wait for the measuring
    settings, findings = measured(job.settings, job.source, job.layout, job.span.numbers)
    job = replace(job, settings=settings, findings=[*job.findings, *findings])
    if (job.span.count or 0) <= 1 or job.output.is_pipe:
        return job
    segment_frames = options.segment_frames or default_segment(job.layout, job.settings)
    kernel = str(settings.camera) if options.settings.measures_camera else None
    choices = Choices(segment_frames, CURRENT, kernel, settings.prior, settings.repairs.zoom, settings.repairs.tone)
    return replace(job, record=Record.new(_work_of(job), options, choices, _weights_of(job)))


def _begun_job(name: Name, destination: Name, options: Options, begun: Record, report: Report) -> Job:
    findings = []
    if options.settings.is_learned:
        options = replace(options, prior=begun.choices.prior)
        if options.prior == "classic":
            hint = "--restart takes the learned filter"
            line = "this job goes on with --prior classic, as it began; {hint}"
            findings.append(Notice("begun-prior", "this job goes on with no network, as it began", hint, form=line))
    if begun.has_retuned(options.preset) and (earlier := rebuild(begun.options["preset"], like=options.preset)):
        todays, options = options.settings.preset, replace(options, preset=earlier)
        if store(options.settings.preset) != store(todays):
            text = f"the preset {earlier.name} goes on as it was when this job began"
            findings.append(Notice("begun-preset", text, "--restart takes today's", form=SEMICOLON))
    kept = KeptSurvey(Folder.of(Path(destination)).survey())
    job = _lay_out(name, destination, options, options.reading, kept, report, RULES[begun.choices.reading_rules])
    zoom, tone = begun.choices.zoom, begun.choices.tone
    repairs = replace(job.settings.repairs, zoom=zoom, tone=Tone(*tone) if tone else None)
    settings = replace(job.settings, repairs=repairs)
    findings += [*job.findings, *([zoom_notice(zoom)] if zoom else [])]
    if settings.measures_camera:
        kernel = begun.choices.measured_kernel
        settings = replace(settings, camera=Camera.parse(kernel) if kernel else None)
        if kernel:
            text, hint = "this job goes on with the camera that it measured", f"--kernel {kernel} repeats this"
            findings.append(Notice("begun-camera", text, hint, {"kernel": kernel}))
        else:
            text, hint = "this job goes on with the bicubic kernel that it began with", "--restart measures the camera"
            findings.append(Notice("begun-camera", text, hint, {"kernel": "bicubic"}, SEMICOLON))
    if changed := begun.other_weights(_weights_of(job)):
        text = "this job began with other weights in its networks, so the rest of it may look slightly different"
        findings.append(Notice("other-weights", text, "--restart makes all of it with these", {"networks": changed}))
    return replace(job, settings=settings, record=begun, findings=findings)


def _weights_of(job: Job) -> dict[str, str]:
    """The SHA-256 of each network that the stages may run. The estimator's result is in the record itself."""
    names = {name for stage in every_stage(job.settings.preset) for name in stage.filter.networks}
    return {name: load(name).sha256 for name in sorted(names)}


def _lay_out(
    name: Name, destination: Name, options: Options, reading: Reading, kept: KeptSurvey, report: Report, rules: Rules
) -> Job:
    reopen = partial(open_source, name, replace(reading, kept_survey=kept), rules.opener, rules.finder)
    source = reopen()
    is_one_file = list(source.files) == [Path(name)]  # unlike a folder or a pattern, it cannot get more
    job = job_on(source, Watch(source, None if is_one_file else reopen), destination, options, report, rules)
    return replace(job, survey=kept.data)


def job_on(
    source: Source, watch: Watch, destination: Name, options: Options, report: Report, rules: Rules = RULES[CURRENT]
) -> Job:
    """A job with no record, whose camera is not measured yet."""
    settings = options.settings

    def check_fit(needed: int) -> None:
        if options.scheduler is None:
            check_memory(needed, options.threads, options.workers or 1)

    def checked_layout(source: Source, frames: int | None) -> Layout:
        layout = source.format.layout(reconstructed(source.format, options).size)
        settings.check(layout)
        check_fit(job_memory(layout, settings, frames, video=False))
        return layout

    if options.crop != "auto":  # what the header shows is refused before the file is read through
        checked_layout(source, source.least_count)
    source.prepare(report)
    span = Span.of(source, options.start, options.duration)
    settings, findings = for_source(settings, span.source)
    layout = checked_layout(span.source, source.count)
    form = enlarged(span.source.format, options)
    encoding = replace(options.encoding, mark=mark_for(source.files), policy=rules.policy)
    output = plan_output(span, destination, form, encoding, with_square_pixels(form, options))
    output = replace(output, makes_folder=options.makes_folders)
    job = Job(options, plan_for(settings, layout), span, layout, output, watch, findings=findings)
    check_fit(job.memory)
    if (options.scheduler or options.workers) and (span.count is None or output.is_pipe):
        raise OptionError(
            "a pipe cannot be shared among workers", hint="use files, or leave out the scheduler and workers"
        )
    return job


def _work_of(job: Job) -> dict[str, Any]:
    """What a job's segments hold, as plain values."""
    return {
        "input": input_of(job.source),
        "size": job.layout.target[::-1],
        "start or duration": [job.span.numbers.start, job.span.numbers.stop],
        "frame rate": str(job.source.rate),
        "encoding": job.output.identity,
    }
