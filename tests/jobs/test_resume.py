"""Jobs that are killed go on, and give what an unbroken run gives."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.clips import ENVIRONMENT, PLAIN, beep, decoded, enlarge, make_clip, pan, times_of
from tests.scenes import drift, observe
from tests.tapes import in_pairs, moments, tape, telecined, woven
from vsr import OutputError, Preset
from vsr.geometry import Layout
from vsr.jobs.job import default_segment
from vsr.media.read.fields.survey import Survey
from vsr.options import DECLARED
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.settings import make_settings

# A job whose process ends on the spot, with no tidying up, when a function has been called so many times.
DOOMED = """
import os, pkgutil, sys
from vsr import upscale_file
source, destination, owner, name, calls = sys.argv[1:]
owner, left = pkgutil.resolve_name(owner), iter(range(int(calls), -1, -1))
original = getattr(owner, name)
setattr(owner, name, lambda *given: original(*given) if next(left) else os._exit(9))
upscale_file(source, destination, preset="fast", denoise="off", threads=1, segment_frames=5)
"""
POINTS = {
    "in a segment": ("vsr.media.write.encoder:Encoder", "_frame", 12),
    "before a segment gets its name": ("vsr.media.files", "sync", 2),
    "in the join": ("vsr.media.write.encoder:Coded", "packet", 13),
    "after the join": ("vsr.jobs.state:Folder", "remove", 1),
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return make_clip(tmp_path_factory.mktemp("source") / "a.mp4", 18, sound=("aac", beep(0.72, 0.3), 0))


def kill(source, destination, *point):
    arguments = [sys.executable, "-c", DOOMED, *map(str, (source, destination, *point))]
    assert subprocess.run(arguments, env=ENVIRONMENT).returncode == 9


def interrupt(source, destination, **options):
    def progress(done, total):
        if done > 11:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        enlarge(source, destination, progress=progress, **{"segment_frames": 5, **options})
    return destination.with_name(destination.name + ".vsr-job")


@pytest.mark.parametrize("point", POINTS)
def test_a_killed_job_goes_on(source, tmp_path, point):
    whole, result, heard = tmp_path / "whole.mp4", tmp_path / "b.mp4", []
    enlarge(source, whole, preset="fast", segment_frames=5)
    kill(source, result, *POINTS[point])
    assert result.exists() == (point == "after the join")
    assert "resuming" in enlarge(
        source, result, preset="fast", segment_frames=5, threads=2, progress=lambda done, _: heard.append(done)
    )
    assert heard[0] == {"in a segment": 10, "before a segment gets its name": 5}.get(point, 18)
    assert result.read_bytes() == whole.read_bytes()
    assert sorted(tmp_path.iterdir()) == [result, whole]


def test_a_sequence_goes_on_from_a_segment_and_from_its_join(source, tmp_path):
    enlarge(source, tmp_path / "in", 1)
    enlarge(tmp_path / "in", tmp_path / "whole", preset="fast", segment_frames=5)
    interrupt(tmp_path / "in", tmp_path / "out", preset="fast")
    kill(tmp_path / "in", tmp_path / "out", "vsr.jobs.output:ImageOutput", "place", 7)
    assert (len(list((tmp_path / "out").iterdir())), len(list(tmp_path.glob("*/*.segment")))) == (7, 3)
    assert "resuming: 4 of 4" in enlarge(tmp_path / "in", tmp_path / "out", preset="fast", segment_frames=5)
    whole, out = ({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("whole", "out"))
    assert whole == out
    assert (len(out), len(list(tmp_path.iterdir()))) == (18, 3)


@pytest.mark.parametrize("tear", [lambda data: data[:-20], lambda data: b"", lambda data: bytes(50) + data[50:]])
def test_a_torn_segment_is_redone(source, tmp_path, tear):
    enlarge(source, tmp_path / "whole.mp4", segment_frames=5)
    segment = interrupt(source, tmp_path / "b.mp4") / "000000005.segment"
    segment.write_bytes(tear(segment.read_bytes()))
    assert "1 damaged segment will be redone" in enlarge(source, tmp_path / "b.mp4", segment_frames=5)
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "whole.mp4")


CHANGES = {
    "purpose": ({"purpose": "archive"}, "--for"),
    "scale": ({"scale": 3}, "size"),
    "size": ({"size": "100x64"}, "size"),
    "crop": ({"crop": "32x16+0+0"}, "--crop"),
    "preset": ({"preset": replace(PLAIN, window_limit=3)}, "--preset"),
    "prior": ({"prior": "learned"}, "--prior"),
    "kernel": ({"kernel": "box"}, "--kernel"),
    "sharpness": ({"sharpness": 1}, "--sharpness"),
    "denoise": ({"denoise": 2}, "--denoise"),
    "denoiser": ({"denoiser": "bm3d"}, "--denoiser"),
    "boundary": ({"boundary": "periodic"}, "--boundary"),
    "deflicker": ({"deflicker": "on"}, "--deflicker"),
    "despot": ({"despot": "auto"}, "--despot"),
    "stabilise": ({"stabilise": True}, "--stabilise"),
    "levels": ({"levels": True}, "--levels"),
    "grain": ({"grain": 2}, "--grain"),
    "start": ({"start": 0.2}, "start or duration"),
    "duration": ({"duration": 0.4}, "start or duration"),
    "fps": ({"fps": 30}, "frame rate"),
    "deinterlace": ({"deinterlace": "off"}, "--deinterlace"),
    "field_rate": ({"field_rate": True}, "--field-rate"),
    "codec": ({"codec": "mpeg4"}, "encoding"),
    "crf": ({"crf": 20}, "encoding"),
    "pix_fmt": ({"pix_fmt": "yuv444p"}, "encoding"),
    "encoder_options": ({"encoder_options": {"g": 2}}, "encoding"),
    "segment_frames": ({"segment_frames": 4}, "segment length"),
}
FREE = {"threads", "workers", "scheduler", "overwrite", "restart", "title", "date"}


@pytest.fixture
def images(tmp_path):
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(pan(15)):
        Image.fromarray(frame).save(tmp_path / "in" / f"{number}.png")
    return tmp_path / "in"


@pytest.mark.parametrize("option", sorted(DECLARED.keys() - FREE))
def test_another_value_of_any_option_is_refused(images, tmp_path, option):
    (change, words), first = CHANGES[option], {"segment_frames": 5}
    if option == "boundary":
        first["preset"] = replace(PLAIN, model=Preset.named("wavelet").model, tuned=False)
    folder = interrupt(images, tmp_path / "b.mp4", **first)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(OutputError, match=f"with another {words}: .* --restart"):
        enlarge(images, tmp_path / "b.mp4", **first | change)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_another_input_needs_restart(tmp_path):
    source, result = make_clip(tmp_path / "a.y4m", 15, codec="wrapped_avframe"), tmp_path / "b.mp4"
    folder = interrupt(source, result)
    source.write_bytes(source.read_bytes()[:-1] + b"\0")
    with pytest.raises(OutputError, match=r"with another input: .* --restart"):
        enlarge(source, result)
    assert len(list(folder.glob("*.segment"))) == 2
    assert "resuming" not in enlarge(source, result, restart=True)
    assert not folder.exists()


def test_a_release_that_adds_an_option_keeps_the_segments(source, tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("vsr.jobs.record.DECLARED", {name: DECLARED[name] for name in DECLARED if name != "field_rate"})
        record = json.loads((interrupt(source, tmp_path / "b.mp4") / "job.json").read_text())
    assert record["format"] == 3 and "field_rate" not in record["options"]
    with pytest.raises(OutputError, match="another --field-rate"):
        enlarge(source, tmp_path / "b.mp4", field_rate=True)
    assert "resuming: 2 of 4 segments" in enlarge(source, tmp_path / "b.mp4")


def test_a_preset_derived_from_a_retuned_one_goes_on_as_it_began(source, tmp_path, monkeypatch):
    mine = replace(PRESETS["fast"], name="mine")
    enlarge(source, tmp_path / "whole.mp4", preset=mine, segment_frames=5)
    interrupt(source, tmp_path / "b.mp4", preset=mine)
    monkeypatch.setitem(PRESETS, "fast", replace(PLAIN, name="fast"))
    with pytest.raises(OutputError, match="another --preset"):
        enlarge(source, tmp_path / "b.mp4", preset=replace(PRESETS["fast"], name="other"))
    said = enlarge(source, tmp_path / "b.mp4", preset=replace(PRESETS["fast"], name="mine"))
    assert "resuming: 2 of 4" in said and "mine goes on as it was" in said
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "whole.mp4")


def test_segments_outlive_a_torn_record(source, tmp_path):
    (interrupt(source, tmp_path / "b.mp4") / "job.json").write_text('{"form')
    with pytest.raises(OutputError, match="this vsr cannot read"):
        enlarge(source, tmp_path / "b.mp4", segment_frames=5, kernel="box")
    assert "resuming: 2 of 4" in enlarge(source, tmp_path / "b.mp4", segment_frames=5)


def test_segments_between_key_frames_find_the_same_compression(tmp_path):
    frames = [np.dstack([frame] * 3) for frame in observe(drift(40, (192, 256)), 2)]
    source = make_clip(tmp_path / "a.mp4", frames, options={"crf": "30", "g": "250"})
    said = enlarge(source, tmp_path / "b.mp4", preset="fast", denoise="auto", start=1)
    assert "compression blocks" in said


def test_state_of_a_later_format_is_refused(source, tmp_path):
    (interrupt(source, tmp_path / "b.mp4") / "job.json").write_text('{"format": 3}')
    with pytest.raises(OutputError, match="this vsr cannot read"):
        enlarge(source, tmp_path / "b.mp4", segment_frames=5)


def test_only_its_own_files_are_removed(source, tmp_path):
    folder = interrupt(source, tmp_path / "b.mp4")
    (folder / "notes.segment").write_text("mine")
    enlarge(source, tmp_path / "b.mp4", segment_frames=5)
    assert [path.name for path in folder.iterdir()] == ["notes.segment"]


def test_a_second_run_on_the_same_job_is_refused(source, tmp_path):
    refusals = []

    def intrude(done, total):
        if done == 7:
            with pytest.raises(OutputError, match="another vsr is working") as refusal:
                enlarge(source, tmp_path / "b.mp4", segment_frames=5, restart=True)
            refusals.append(refusal)

    enlarge(source, tmp_path / "b.mp4", segment_frames=5, progress=intrude)
    assert (len(refusals), len(times_of(tmp_path / "b.mp4"))) == (1, 18)


def test_a_seam_does_not_show_since_segments_see_their_neighbours(tmp_path, monkeypatch):
    truth = np.array(pan(16, (64, 96)), float)
    low = list(truth.reshape(16, 32, 2, 48, 2, 3).mean(axis=(2, 4)).round().astype(np.uint8))
    source, result = make_clip(tmp_path / "a.mkv", low, codec="ffv1", pix_fmt="bgr0"), tmp_path / "b.mkv"

    def frames(length):
        enlarge(source, result, preset="fast", codec="ffv1", kernel="box", segment_frames=length, overwrite=True)
        return np.array(decoded(result, "rgb24"), float)[7:9]

    whole, split = frames(16), frames(8)
    monkeypatch.setattr("vsr.jobs.job.context_frames", lambda *given: (0, 0))
    assert abs(split - whole).mean() < abs(frames(8) - whole).mean() / 2


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize("size", [(72, 88), (480, 720), (2160, 3840)])
def test_the_default_overlap_is_under_a_tenth(preset, size):
    layout, settings = Layout(size, (2 * size[0], 2 * size[1])), make_settings(preset)
    assert sum(context_frames(layout, settings)) < default_segment(layout, settings) / 10


@pytest.mark.parametrize("pairs", [in_pairs(range(40)), telecined(range(24))], ids=["interlaced", "film"])
@pytest.mark.parametrize("damage", [False, True])
def test_a_resumed_job_surveys_the_fields_again_only_if_their_file_is_damaged(tmp_path, monkeypatch, pairs, damage):
    source, surveys = tape(tmp_path / "a.y4m", woven(moments(40), pairs), mark="t"), []
    enlarge(source, tmp_path / "whole.mkv", segment_frames=5, field_rate=True)
    folder = interrupt(source, tmp_path / "b.mkv", field_rate=True)
    assert np.load(folder / "fields.npz")["format"] == 1
    if damage:
        (folder / "fields.npz").write_bytes((folder / "fields.npz").read_bytes()[:-200])
    timeline = Survey.timeline
    monkeypatch.setattr(Survey, "timeline", lambda survey: surveys.append(survey) or timeline(survey))
    assert "resuming" in enlarge(source, tmp_path / "b.mkv", field_rate=True)
    assert len(surveys) == damage and not folder.exists()
    assert decoded(tmp_path / "b.mkv") == decoded(tmp_path / "whole.mkv")
    assert times_of(tmp_path / "b.mkv") == times_of(tmp_path / "whole.mkv")


def test_another_input_does_not_get_the_stored_fields(tmp_path):
    source = tape(tmp_path / "a.y4m", woven(moments(40), in_pairs(range(40))), mark="t")
    interrupt(source, tmp_path / "b.mkv")
    tape(source, moments(5))
    with pytest.raises(OutputError, match="with another input"):
        enlarge(source, tmp_path / "b.mkv")


def test_a_job_keeps_the_crop_that_an_earlier_release_found(tmp_path, monkeypatch):
    frames = [np.pad(frame, ((0, 0), (8, 8)), constant_values=44) for frame in moments(18)]  # too bright for 0.3.0
    source = tape(tmp_path / "a.y4m", frames, 25)
    with monkeypatch.context() as earlier:
        earlier.setattr("vsr.jobs.planning.CURRENT", 5)
        interrupt(source, tmp_path / "b.mkv", crop="auto")
    assert "resuming" in enlarge(source, tmp_path / "b.mkv", crop="auto")
    enlarge(source, tmp_path / "new.mkv", crop="auto")
    assert [decoded(tmp_path / name, "gray")[0].shape[1] for name in ("b.mkv", "new.mkv")] == [160, 128]
