"""The output is read back, and the user hears of a fault in it, but of nothing else."""

import pytest

from tests.clips import beep, enlarge, ffmpeg, make_clip
from vsr import OutputError
from vsr.media.write.carriers import Carrier
from vsr.media.write.encoder import Encoder

EXTENSIONS = ["mp4", "mkv", "webm", "avi", "gif", "y4m"]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clip")
    (folder / "a.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\none\n\n2\n00:00:00,700 --> 00:00:00,900\ntwo\n")
    made = make_clip(folder / "a.mkv", 25, sound=("ac3", beep(1, 0.5), 0))
    ffmpeg("-i", made, "-i", folder / "a.srt", "-c copy", folder / "clip.mkv")
    return folder / "clip.mkv"


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_lost_frames_are_reported_after_a_join(clip, tmp_path, monkeypatch, extension):
    encode = Encoder.encode
    monkeypatch.setattr(Encoder, "encode", lambda self, given: encode(self, (p for p in given if p.number < 15)))
    notices = enlarge(clip, tmp_path / f"b.{extension}", 1)
    assert "it has 15 frames, not 25; the picture lasts 0.60 s, not 1.00 s" in notices


def test_lost_frames_are_reported_in_one_pass(clip, tmp_path, monkeypatch, vsr):
    encode = Encoder.encode
    monkeypatch.setattr(Encoder, "encode", lambda self, given: encode(self, (p for p in given if p.number != 3)))
    assert "it has 24 frames, not 25." in vsr("degrade", clip, "b.mkv").err


@pytest.mark.parametrize("extension", ["mkv", "avi"])
def test_sound_that_cannot_be_decoded_is_reported(clip, tmp_path, monkeypatch, extension):
    def spoiled(self, packet):
        if self.source.type == "audio" and packet.pts >= 512:
            packet.update(bytes(packet.size))
        yield packet

    monkeypatch.setattr(Carrier, "_converted", spoiled)
    assert " s of sound track 1 can be played, not 1.0" in enlarge(clip, tmp_path / f"b.{extension}", 1)


def test_sound_that_is_moved_and_subtitles_that_are_lost_are_reported(clip, tmp_path, monkeypatch):
    in_order = Carrier._in_order

    def faulty(self, packet):
        packet = in_order(self, packet)
        if self.source.type == "audio":
            packet.pts = packet.dts = packet.pts + 500
        else:
            self.written += 1
        return packet

    monkeypatch.setattr(Carrier, "_in_order", faulty)
    notices = enlarge(clip, tmp_path / "b.mkv", 1)
    assert "sound track 1 lasts 1.5" in notices and "subtitle track 2 has 2 subtitles, not 4" in notices


def test_an_unreadable_result_does_not_replace_the_old_file(clip, tmp_path, monkeypatch):
    (tmp_path / "b.mkv").write_text("old")
    monkeypatch.setattr("vsr.media.write.matroska.set_aspect", lambda path, *shape, webm: path.write_bytes(bytes(99)))
    with pytest.raises(OutputError, match="cannot be read back"):
        enlarge(clip, tmp_path / "b.mkv", size="48x48", overwrite=True)
    assert (tmp_path / "b.mkv").read_text() == "old"


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_uneven_times_and_cuts_raise_no_alarm(tmp_path, extension):
    times = [300, 310, 400, 1900, 1910, 1950, 4000, 4040]
    source = make_clip(tmp_path / "a.mkv", len(times), times=times, sound=("aac", beep(4.5, 1), 0))
    for cut in {}, {"start": 1, "duration": 2}:
        assert "read back" not in enlarge(source, tmp_path / f"b.{extension}", 1, overwrite=True, **cut)
