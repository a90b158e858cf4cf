"""The output is read back, and a fault in it fails the job. Nothing else does."""

import av
import pytest

from tests.clips import FAST, beep, beep_times, enlarge, ffmpeg, make_clip
from vsr import OutputError
from vsr.jobs.segments import Segment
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


@pytest.mark.parametrize("extension", [*EXTENSIONS, "webp", "apng"])
def test_frames_that_a_join_loses_fail_the_job_and_it_goes_on(clip, tmp_path, monkeypatch, extension):
    result, frames = tmp_path / f"b.{extension}", Segment.frames
    result.write_text("old")
    with monkeypatch.context() as patch, pytest.raises(OutputError) as failure:
        patch.setattr(Segment, "frames", lambda self: frames(self) if self.numbers.start < 15 else iter(()))
        enlarge(clip, result, 1, segment_frames=5, overwrite=True)
    assert "it has 15 frames, not 25; the picture lasts 0.60 s, not 1.00 s" in str(failure.value)
    (rejected,) = tmp_path.glob(f"*.vsr-job/rejected.{extension}")
    assert result.read_text() == "old" and rejected.name in failure.value.__notes__[0]
    assert "resuming: 5 of 5" in enlarge(clip, result, 1, segment_frames=5, overwrite=True)
    assert list(tmp_path.iterdir()) == [result]


def test_frames_that_an_encoder_loses_are_an_error(clip, tmp_path, monkeypatch, vsr):
    encode = Encoder.encode
    monkeypatch.setattr(Encoder, "encode", lambda self, given: encode(self, (p for p in given if p.number != 3)))
    assert "it has 24 frames, not 25" in vsr("degrade", clip, "b.mkv", "-q", code=1).err
    assert "gave 24 frames, not 25" in vsr("upscale", clip, "b.mkv", "-q", *FAST, code=1).err
    assert not list(tmp_path.iterdir())


def test_a_batch_does_not_pass_over_a_file_that_failed(clip, tmp_path, monkeypatch, vsr):
    command = "batch", clip, "--output-dir", "large", *FAST
    with monkeypatch.context() as patch:
        patch.setattr(Carrier, "carry", lambda self, packet: iter(()))
        assert "differs from the plan" in vsr(*command, "-q", code=1).err
    assert "resuming: 1 of 1" in vsr(*command).err
    assert beep_times(tmp_path / "large" / "clip.mkv") == [pytest.approx(0.5, abs=0.02)]


@pytest.mark.parametrize("extension", ["mkv", "avi"])
def test_sound_that_cannot_be_decoded_is_an_error(clip, tmp_path, monkeypatch, extension):
    def spoiled(self, packet):
        if self.source.type == "audio" and packet.pts >= 512:
            packet.update(bytes(packet.size))
        yield packet

    monkeypatch.setattr(Carrier, "_converted", spoiled)
    with pytest.raises(OutputError, match=r" s of sound track 1 can be played, not 1\.0"):
        enlarge(clip, tmp_path / f"b.{extension}", 1)


def test_sound_that_is_moved_and_subtitles_that_are_lost_are_an_error(clip, tmp_path, monkeypatch):
    in_order = Carrier._in_order

    def faulty(self, packet):
        packet = in_order(self, packet)
        if self.source.type == "audio":
            packet.pts = packet.dts = packet.pts + 500
        else:
            self.written += 1
        return packet

    monkeypatch.setattr(Carrier, "_in_order", faulty)
    with pytest.raises(OutputError, match=r"sound track 1 lasts 1\.5.*subtitle track 2 has 2 subtitles, not 4"):
        enlarge(clip, tmp_path / "b.mkv", 1)


@pytest.mark.parametrize("extension", [*EXTENSIONS, "webp"])
def test_frames_that_a_damaged_input_lacks_are_only_reported(tmp_path, extension):
    source = make_clip(tmp_path / "a.mov", 44, codec="png", pix_fmt="rgb24")
    with av.open(str(source)) as file:
        positions = [packet.pos for packet in file.demux(video=0)]
    with source.open("rb+") as file:
        for number in (28, 29, 30, 31, *range(38, 44)):
            file.seek(positions[number])
            file.write(bytes(40))
    notices = enlarge(source, tmp_path / f"b.{extension}", 1, segment_frames=4)
    assert "the input is damaged, and gives 34 frames, not 44" in notices


def test_so_is_what_becomes_of_damaged_sound(clip, tmp_path, monkeypatch):
    with av.open(str(clip)) as file:
        packet = bytes(list(file.demux(audio=0))[16])
    (tmp_path / "a.mkv").write_bytes(clip.read_bytes().replace(packet, bytes(len(packet)), 1))
    monkeypatch.setattr(Carrier, "_converted", lambda self, packet: iter([packet] * (packet.pts < 512)))
    assert "the input's sound is damaged, and in the output 0.5" in enlarge(tmp_path / "a.mkv", tmp_path / "b.mkv", 1)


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
        assert "damaged" not in enlarge(source, tmp_path / f"b.{extension}", 1, overwrite=True, **cut)
