"""One picture of a moment, from a file and from arrays."""

import os
import re
import threading
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from tests.clips import make_clip, pan
from tests.tapes import in_pairs, moments, tape, woven
from vsr import InputError, OptionError, upscale_image, upscale_still
from vsr.quality.metrics import psnr
from vsr.quality.resize import interpolate

KNOWN = {"kernel": "gaussian:1.0", "denoise": "off"}


@pytest.fixture(scope="module")
def shaken():
    """Thirteen views of fine print through a shaking camera that aliases, and the truth of the middle one."""
    rng = np.random.default_rng(0)
    scene = gaussian_filter(np.kron(rng.integers(0, 2, (36, 36)), np.ones((4, 4))) * 160.0 + 50, 0.8)
    corners = [(round(8 + 6 * np.sin(0.9 * at)), round(8 + 6 * np.cos(0.7 * at))) for at in range(13)]
    truths = [scene[top : top + 128, left : left + 128] for top, left in corners]
    sampled = (gaussian_filter(truth, 0.87).reshape(32, 4, 32, 4)[:, 1:3, :, 1:3] for truth in truths)
    return [frame.mean(axis=(1, 3)).round().astype(np.uint8) for frame in sampled], truths[6]


@pytest.fixture
def plainly(monkeypatch):
    """Interpolation stands in for the reconstruction, whose arguments are kept."""
    given = SimpleNamespace()

    def reconstruct_still(pictures, index, layout, settings, crop=None, progress=None, report=None):
        given.pictures, given.own = pictures, pictures[index]
        planes = interpolate(pictures[index].planes, layout)
        return SimpleNamespace(planes=crop.scaled(layout.scales).cut(planes, layout) if crop else planes, helped=0)

    for module in ("vsr.tools.still", "vsr.frames.array_still"):
        monkeypatch.setattr(f"{module}.reconstruct_still", reconstruct_still)
    return given


def test_many_frames_beat_one_and_a_file_gives_what_arrays_give(vsr, shaken):
    frames, truth = shaken
    still = upscale_still(frames, **KNOWN)
    assert psnr(truth, still, 8) > psnr(truth, upscale_image(frames[6], 4, preset="fast", **KNOWN), 8) + 3
    Path("frames").mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(f"frames/{number}.png")
    said = vsr("still", "frames", "a.png", "--at", 0.25, "--kernel", "gaussian:1.0", "--denoise", "off").err
    assert np.abs(np.asarray(Image.open("a.png"), int) - still).max() <= 1
    assert "100%" in said and int(re.search(r"(\d+) other frames helped", said)[1]) >= 5


@pytest.mark.parametrize(
    ("time", "own", "first"), [("0", 0, 0), ("0.399", 10, 7), ("0.43", 10, 7), ("0:00.79", 19, 14)]
)
def test_the_moment_is_the_frame_on_show_amid_its_neighbours(vsr, plainly, time, own, first):
    vsr("still", make_clip("a.mp4", 20), "a.jpg", "--at", time, "--frames", 6)
    assert (plainly.own.number, [picture.number for picture in plainly.pictures]) == (own, [*range(first, first + 6)])
    assert plainly.own.quantiser and Image.open("a.jpg").size == (192, 128)


@pytest.mark.parametrize("crop", ["20x12+8+6", "21x11+7+5"])
def test_a_crop_is_exactly_that_part_even_between_chroma_samples(vsr, plainly, crop):
    for name, flags in {"whole.png": [], "part.png": ["--crop", crop]}.items():
        vsr("still", make_clip("a.mkv", 3, codec="ffv1"), name, "--at", 0, "--scale", 3, *flags)
    width, height, left, top = (3 * int(figure) for figure in crop.replace("x", "+").split("+"))
    whole, part = (np.asarray(Image.open(name), float) for name in ("whole.png", "part.png"))
    assert part.shape == (height, width, 3)
    assert np.abs(part - whole[top : top + height, left : left + width]).mean() < 0.5


@pytest.mark.posix
def test_fields_from_a_pipe(vsr, plainly, tmp_path):
    data = tape(tmp_path / "a.y4m", woven(moments(20), in_pairs(range(20))), rate=25, mark="t").read_bytes()
    for name, time, code in ("first", 0.22, 0), ("second", 5, 1):
        os.mkfifo(name)
        threading.Thread(target=Path(name).write_bytes, args=[data], daemon=True).start()
        said = vsr("still", name, f"{name}.png", "--at", time, "--field-rate", code=code).err
    assert (plainly.own.number, plainly.own.parity, len(plainly.pictures)) == (11, 1, 20)
    assert "ends before 5 s" in said


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("new.png", 2, "--at"),
        ("new.png --at 0.08", 2, "past the end: the video lasts 0.08 s"),
        ("new.png --at soon", 2, "--at must be"),
        ("new.png --at 0 --crop 40x20+10+0", 2, "outside the picture, which is 48x32"),
        ("new.png --at 0 --crop auto", 2, "the crop must be"),
        ("new.png --at 0 --frames 0", 2, "--frames"),
        ("new.mp4 --at 0", 2, "must have the extension"),
        ("old.png --at 0", 1, "already exists"),
    ],
)
def test_refusals_take_one_line_and_write_nothing(vsr, arguments, code, cause):
    make_clip("clip.mp4", 2)
    Path("old.png").write_text("mine")
    error = vsr("still", "clip.mp4", *arguments.split(), code=code).err
    assert cause in error and error.count("\n") == 1
    assert sorted(os.listdir()) == ["clip.mp4", "old.png"] and Path("old.png").read_text() == "mine"  # noqa: PTH208


@pytest.mark.parametrize(("index", "own"), [(None, 2), (0, 0), (-1, 4)])
def test_arrays_keep_their_type_and_the_middle_is_the_default(plainly, index, own):
    frames = [frame.astype(np.float32) / 255 for frame in pan(5)]
    still = upscale_still(iter(frames), 1, index=index)
    assert still.dtype == np.float32 and np.abs(still - frames[own]).max() < 1e-4


def test_an_endless_source_may_reuse_its_buffer(plainly):
    def camera(buffer):
        for number in count():
            buffer[:] = number
            yield buffer

    assert (upscale_still(camera(np.zeros((16, 16), np.uint8)), index=100, fields="bff") == 100).all()
    assert [picture.planes[0][1, 0] for picture in plainly.pictures] == list(range(40, 161))
    assert (plainly.own.parity, plainly.own.second.parity) == (1, 0)


@pytest.mark.parametrize("wrong", [{"index": 3}, {"index": -4}, {"index": 1.0}, {"crop": "auto"}, {"crop": "9x9+40+0"}])
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(OptionError):
        upscale_still(pan(3), **wrong)


def test_no_frames_are_refused():
    with pytest.raises(InputError, match="at least one frame"):
        upscale_still([])
