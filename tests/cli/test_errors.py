"""An error that nobody foresaw is one line, and a bad input never gets FFmpeg's own."""

import av
import pytest

from tests.clips import FAST, beep, decoded, enlarge, make_clip, pan
from tests.media.mutation import mutations
from vsr import InputError, VsrError
from vsr.reconstruct.engine import StageLoop

FFMPEG_WORDS = ("Errno", "Invalid data", "Invalid argument", "not permitted", "not supported", "patches welcome")


@pytest.fixture
def failing(tmp_path, monkeypatch):
    """A clip of two frames a second, whose reconstruction fails at 0:20."""
    admit = StageLoop._admit

    def fail(loop, stage, frame):
        if frame.number >= 40:
            raise IndexError("list index\nout of range")
        return admit(loop, stage, frame)

    monkeypatch.setattr(StageLoop, "_admit", fail)
    return make_clip(tmp_path / "a.mp4", 50, rate=2)


def test_it_gives_the_time_and_keeps_the_finished_segments(vsr, failing, monkeypatch):
    job = "upscale", failing, "b.mp4", "--segment-frames", "10", *FAST
    (line,) = vsr(*job, "-q", code=1).err.splitlines()
    assert "unexpected IndexError: list index out of range; it came near 0:1" in line
    assert "finished segments are kept" in line and "add --traceback" in line
    assert "in fail\n" in vsr(*job, "--traceback", code=1).err
    monkeypatch.undo()
    assert "resuming: 3 of 5" in vsr("upscale", failing, failing.with_name("b.mp4"), *job[3:]).err


def test_a_preview_and_a_still_give_the_time_too(vsr, failing, monkeypatch):
    (line,) = vsr("preview", failing, "a.html", "--at", "21", "-q", code=1).err.splitlines()
    assert "it came near 0:21.0 in the video" in line
    monkeypatch.setattr(StageLoop, "_admit", None)
    assert "it came near 0:07.0" in vsr("still", failing, "a.png", "--at", "7", "--frames", "3", "-q", code=1).err


def test_a_batch_goes_on_after_it(vsr, tmp_path, failing):
    arguments = failing, make_clip(tmp_path / "short.mp4", 3), "--output-dir", "out", "-q", *FAST
    failure, count = vsr("batch", *arguments, code=1).err.splitlines()
    assert "a.mp4: unexpected IndexError" in failure and count.endswith("1 of 2 inputs failed")
    assert len(decoded(tmp_path / "out" / "short.mp4")) == 3


@pytest.mark.parametrize("where", ["describe.Unpacker.conform", "describe.Unpacker.planes", "video.siting_of"])
def test_a_failure_of_ffmpeg_while_reading_is_an_input_error(tmp_path, monkeypatch, where):
    def fail(*arguments):
        av.error.err_check(-95)

    monkeypatch.setattr(f"vsr.media.read.{where}", fail)
    with pytest.raises(InputError, match=r"cannot read .*a\.mp4: it is damaged, or stored in a way"):
        enlarge(make_clip(tmp_path / "a.mp4"), tmp_path / "b.mp4")


@pytest.mark.parametrize(
    ("name", "codec", "sound"),
    [
        ("a.mp4", "libx264", "aac"),
        ("a.mkv", "libvpx-vp9", "flac"),
        ("a.avi", "mjpeg", "mp2"),
        ("a.ts", "mpeg2video", "ac3"),
    ],
)
def test_a_mutated_video_is_enlarged_or_refused(tmp_path, name, codec, sound):
    pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
    path = make_clip(tmp_path / name, pan(4, (16, 16)), codec=codec, pix_fmt=pix_fmt, sound=(sound, beep(0.1, 0), 0))
    enlarged = 0
    for data in mutations(path.read_bytes(), 25):
        path.write_bytes(data)
        try:
            enlarge(path, tmp_path / "b.mkv", 1, overwrite=True, restart=True)
            enlarged += 1
        except VsrError as error:
            assert "\n" not in str(error) and not any(words in str(error) for words in FFMPEG_WORDS)
    assert enlarged
