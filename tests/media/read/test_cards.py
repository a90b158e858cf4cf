"""Folders and cameras' cards. An input is known by its content."""

import io
import shutil

import av
import pytest
from PIL import Image

from tests.clips import FAST, decoded, enlarge, ffmpeg, make_clip, pan
from tests.tapes import same_pictures
from vsr import InputError
from vsr.media.read.sources import open_source


def recording(path, frames):
    coding = "-pix_fmt yuv420p -c:v libx264 -g 8 -qp 5 -f mpegts -mpegts_m2ts_mode 1"
    ffmpeg(f"-f lavfi -i testsrc=s=48x32 -frames:v {frames}", coding, path)
    return path.read_bytes()


@pytest.fixture
def clips(tmp_path):
    """A card's folder of clips, with one recording of 30 frames in three parts."""
    folder, data = tmp_path / "Summer" / "PRIVATE" / "AVCHD" / "BDMV" / "STREAM", recording(tmp_path / "whole.mts", 30)
    folder.mkdir(parents=True)
    third = len(data) // 192 // 3 * 192
    for number, part in enumerate((data[:third], data[third : 2 * third], data[2 * third :]), 8):
        (folder / f"{number:05d}.MTS").write_bytes(part)
    (folder.parent / "INDEX.BDM").write_bytes(b"INDX0100" + bytes(99))
    return folder


@pytest.mark.parametrize("name", [".", "..", "../../../..", "*.MTS", "*", "00008+00009+00010.MTS"])
def test_the_parts_of_a_recording_are_one_video(tmp_path, clips, name):
    source, whole = open_source(clips / name), list(open_source(tmp_path / "whole.mts").read())
    assert (len(source.files), len(whole)) == (3, 30)
    assert all(same_pictures(source.read(start), whole[start:]) for start in (0, 11, 23))


def test_separate_recordings_stay_separate(vsr, tmp_path, clips):
    for number in (7, 11, 12):
        recording(clips / f"{number:05d}.MTS", number)
    said = vsr("batch", "Summer", "--output-dir", "out", *FAST).err
    lengths = {path.name: len(decoded(path)) for path in (tmp_path / "out").iterdir()}
    assert lengths == {f"Summer_{number:05d}.mkv": 30 if number == 8 else number for number in (7, 8, 11, 12)}
    assert "INDEX.BDM: it holds no video" in said
    vsr("batch", *sorted(clips.iterdir()), "--output-dir", "named", *FAST)
    assert sorted(path.stem for path in (tmp_path / "named").iterdir()) == ["00007", "00011", "00012", "Summer_00008"]
    with pytest.raises(InputError, match=r"holds 4 videos, so use vsr batch.*00008\+00009\+00010\.MTS"):
        open_source(tmp_path / "Summer")


def test_parts_that_the_shell_has_spelt_out_are_joined_and_one_alone_gets_a_notice(vsr, tmp_path, clips):
    vsr("upscale", *sorted(clips.iterdir()), "b.mkv", *FAST)
    assert len(decoded(tmp_path / "b.mkv")) == 30
    assert "give one input and one output" in vsr("upscale", *sorted(clips.iterdir()), "-y", code=2).err
    assert "00008.MTS is one of 3 parts" in str(open_source(clips / "00008.MTS").notices[0])


def test_a_batch_takes_every_video_and_names_all_else(vsr, tmp_path):
    box = tmp_path / "box"
    (box / "more").mkdir(parents=True)
    (box / "DCIM" / "100CANON").mkdir(parents=True)
    for name, kind in (("AVSEQ01.DAT", "a.mpg"), ("hdv.m2t", "a.ts"), ("old.qt", "a.mov"), ("tape", "a.avi")):
        shutil.copy(make_clip(tmp_path / kind, 8, codec="mpeg2video"), box / name)
    make_clip(box / "DCIM" / "100CANON" / "MVI_1.MOV", 2)
    Image.fromarray(pan(1)[0]).save(box / "MVI_1.THM", "JPEG")
    (box / "notes.txt").write_text("some words\n" * 999)
    (box / ".hidden").touch()
    said = vsr("batch", "box", "--output-dir", "out", *FAST).err
    made = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert made == ["AVSEQ01.mkv", "box_MVI_1.MOV", "hdv.mkv", "old.mkv", "tape.mkv"]
    passed = [
        line.partition(": it ")[0][len("vsr: passed over box/") :] for line in said.splitlines() if "passed" in line
    ]
    assert sorted(passed) == [".hidden", "MVI_1.THM", "more", "notes.txt"]
    (box / "broken.mp4").write_bytes(bytes(99))
    assert "1 of 6 inputs failed" in vsr("batch", "box", "--output-dir", "out", *FAST, code=1).err


def test_pictures_are_known_under_any_name(vsr, tmp_path):
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(pan(3)):
        Image.fromarray(frame).save(tmp_path / "frames" / f"{number}.jfif", "JPEG")
    (tmp_path / "frames" / "notes.txt").write_text("words")
    said = vsr("batch", "frames", "frames/1.jfif", "--output-dir", "out", *FAST).err
    assert said.count("passed over") == 1 and "notes.txt" in said
    assert len(list((tmp_path / "out" / "frames").iterdir())) == 3 and (tmp_path / "out" / "1.png").is_file()


def test_motion_jpeg_is_a_video_under_any_name(tmp_path):
    stream = io.BytesIO()
    for frame in pan(4):
        Image.fromarray(frame).save(stream, "JPEG")
    (tmp_path / "camera.dat").write_bytes(stream.getvalue())
    enlarge(tmp_path / "camera.dat", tmp_path / "b.mkv")
    with av.open(str(tmp_path / "b.mkv")) as file:
        assert len(list(file.decode())) == 4
