"""The command line: help, exit codes, pipes, dry runs and batches."""

import signal
import subprocess
import sys

import pytest
from PIL import Image

from tests.clips import ENVIRONMENT, FAST, beep, command, decoded, enlarge, make_clip, pan, probe, tool
from vsr import __version__
from vsr.cli.console import Console


def test_help_imports_nothing_heavy():
    words = [sys.executable, "-X", "importtime", "-m", "vsr", "upscale", "--help"]
    done = subprocess.run(words, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    assert "Examples:" in done.stdout
    assert not {line.split("|")[-1].strip() for line in done.stderr.splitlines()} & {"numba", "numpy", "av"}


def test_version(vsr):
    assert vsr("--version").out == f"vsr {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["a.mp4"], 2, "Missing argument"),
        (["a.mp4", "b.mp4", "--nonesuch"], 2, "--nonesuch"),
        (["a.mp4", "b.mp4", "--scale", "0"], 2, "scale from 1"),
        (["a.mp4", "b.mp4", "--scale", "2", "--size", "x100"], 2, "not both"),
        (["a.mp4", "b.mp4", "--preset", "nonesuch"], 2, "balanced"),
        (["a.mp4", "b.mp4", "--encoder-option", "slow"], 2, "KEY=VALUE"),
        (["a.mp4", ""], 2, "name is empty"),
        (["", "b.mp4"], 2, "name is empty"),
        (["a.mp4", "a.mp4", "-y"], 1, "is the input"),
        (["two\nlines.mp4", "b.mp4"], 1, "does not exist"),
    ],
)
def test_an_error_is_one_line(vsr, tmp_path, arguments, code, words):
    make_clip(tmp_path / "a.mp4", 2)
    (line,) = vsr("upscale", *arguments, code=code).err.splitlines()
    assert line.startswith("vsr: error: ") and words in line


def test_the_bar_shows_speed_and_time_left_unless_quiet(vsr, tmp_path):
    make_clip(tmp_path / "a.mp4", 4)
    lines = vsr("upscale", "a.mp4", "b.mp4", *FAST).err.splitlines()
    assert "4/4 frames" in lines[-1] and "frames/s" in lines[-1] and "left" in lines[-1]
    assert vsr("upscale", "a.mp4", "b.mp4", "-y", "--quiet", *FAST) == ("", "")


def test_compiling_is_announced_once_and_only_when_it_happens(capfd):
    import numba

    first, second = (numba.njit(lambda value: value + 1) for _ in range(2))
    for announcements in (1, 0):
        with Console():
            assert first(1) == second(1) == 2
        assert capfd.readouterr().err.count("compiling") == announcements


def test_a_dry_run_tells_and_writes_nothing(vsr, tmp_path, monkeypatch):
    source = make_clip(tmp_path / "a.mkv", 6, sound=("pcm_s16le", beep(0.24, 0), 0))
    out = vsr("upscale", "a.mkv", "b.gif", "--scale", 3, "--dry-run", *FAST).out
    lines = dict(line.split(":", 1) for line in out.splitlines())
    assert list(tmp_path.iterdir()) == [source]
    assert "48x32" in lines["input"] and "144x96" in lines["output"] and "pcm_s16le" in lines["dropped"]
    assert "GB" in lines["memory"] and "about" in lines["time"]


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le", "gray"])
def test_pipes_between_two_ffmpegs(tmp_path, pix_fmt):
    source, ffmpeg = make_clip(tmp_path / "a.mp4", pan(9, (34, 50)), rate=12), [tool("ffmpeg"), "-v", "error", "-i"]
    to_y4m = [source, "-pix_fmt", pix_fmt, "-strict", "-1", "-f", "yuv4mpegpipe"]
    with subprocess.Popen([*ffmpeg, *to_y4m, "-"], stdout=subprocess.PIPE) as first:
        words = command("upscale", "-", "-", "-q", *FAST)
        with subprocess.Popen(words, stdin=first.stdout, stdout=subprocess.PIPE, env=ENVIRONMENT) as middle:
            subprocess.run([*ffmpeg, "-", "-c:v", "ffv1", tmp_path / "b.mkv"], stdin=middle.stdout, check=True)
    subprocess.run([*ffmpeg, *to_y4m, tmp_path / "a.y4m"], check=True)
    enlarge(tmp_path / "a.y4m", tmp_path / "c.mkv", preset="fast", codec="ffv1")
    video = probe(tmp_path / "b.mkv")["video"]
    assert (middle.returncode, video["pix_fmt"], video["r_frame_rate"], video["width"]) == (0, pix_fmt, "12/1", 100)
    assert decoded(tmp_path / "b.mkv") == decoded(tmp_path / "c.mkv")


def test_a_closed_pipe_ends_with_one_line(tmp_path):
    words = command("upscale", make_clip(tmp_path / "a.mp4", 60), "-", "-q", *FAST)
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=ENVIRONMENT) as process:
        assert process.stdout.read(9) == b"YUV4MPEG2"
        process.stdout.close()
        (line,) = process.stderr.read().splitlines()
    assert (process.returncode, b"closed the pipe" in line) == (1, True)


@pytest.mark.posix
def test_ctrl_c_ends_a_job_that_waits_on_a_pipe(tmp_path):
    frames = make_clip(tmp_path / "a.y4m", 200, codec="wrapped_avframe").read_bytes()
    words = command("upscale", "-", tmp_path / "b.mp4", "-q", *FAST)
    options = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT}
    with subprocess.Popen(words, **options, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        process.stdin.write(frames)  # more than a pipe holds, so the job is under way when this returns
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"vsr: interrupted\n")
    assert [path.name for path in tmp_path.iterdir()] == ["a.y4m"]


def test_a_batch_goes_on_lists_failures_and_skips_finished_files(vsr, tmp_path):
    (tmp_path / "tapes").mkdir()
    for name in ("a.mp4", "tapes/a.mp4", "tapes/b.ts"):
        make_clip(tmp_path / name, 3)
    (tmp_path / "bad.mp4").write_text("no video")
    Image.fromarray(pan(1)[0]).save(tmp_path / "photo.png")
    arguments = "batch", "a.mp4", "bad.mp4", "tapes", "photo.png", "--output-dir", "out", *FAST
    lines = vsr(*arguments, code=1).err.splitlines()
    made = {path.name: path.stat().st_mtime_ns for path in (tmp_path / "out").iterdir()}
    assert sorted(made) == ["a.mp4", "b.mkv", "photo.png", "tapes_a.mp4"]
    assert "bad.mp4 is not a video" in lines[-2]
    assert lines[-1] == "vsr: error: 1 of 5 inputs failed"
    assert vsr(*arguments, code=1).err.count("skipped") == 4
    assert made == {path.name: path.stat().st_mtime_ns for path in (tmp_path / "out").iterdir()}
    assert "is an input" in vsr("batch", "a.mp4", "--output-dir", ".", "-y", *FAST, code=1).err
    vsr("batch", "a.mp4", "--output-dir", "out", "--extension", "webm", *FAST)
    assert len(decoded(tmp_path / "out" / "a.webm")) == 3
