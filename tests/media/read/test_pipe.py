"""Y4M on a pipe: the pictures that the same bytes give in a file, or one clear error."""

import io
import os
import threading
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tapes import FILM, NTSC, as_y4m, in_pairs, moments, progressive, same_pictures, telecined, which, woven
from vsr import InputError
from vsr.geometry import Region
from vsr.media import y4m
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source

pytestmark = pytest.mark.posix
PLANES = moments(220)


def piped(folder, data, **options):
    def feed():
        with suppress(BrokenPipeError):
            (folder / "pipe").write_bytes(data)

    os.mkfifo(folder / "pipe")
    threading.Thread(target=feed, daemon=True).start()
    return open_source(folder / "pipe", Reading(**options))


CLIPS = {
    "video": (in_pairs(range(100)), {}),
    "fields": (in_pairs(range(100)), {"field_rate": True}),
    "forced": (progressive(range(40)), {"deinterlace": "on"}),
    "marked": (progressive(range(45)), {}),
    "mixed": (progressive(range(50)) + in_pairs(range(70, 130)), {}),
    "film": (telecined(range(140)), {}),
    "edited": (telecined(range(60))[:43] + telecined(range(80, 140))[3:], {}),
    "cropped": (in_pairs(range(20)), {"crop": Region((4, 2), (32, 32))}),
    "bars": (progressive(range(50)), {"crop": "auto"}),
}


@pytest.mark.parametrize("name", CLIPS)
def test_a_pipe_gives_what_a_file_gives(tmp_path, name):
    pairs, options = CLIPS[name]
    frames = woven(PLANES, pairs)
    for frame in frames if name == "bars" else ():
        frame[:8] = 16
    data = as_y4m(frames, NTSC, "t")
    (tmp_path / "a.y4m").write_bytes(data)
    pipe, file = piped(tmp_path, data, **options), open_source(tmp_path / "a.y4m", Reading(**options))
    assert pipe.rate == file.rate
    assert same_pictures(pipe.read(3), file.read(3))
    assert pipe.format.size == file.format.size
    assert bool(pipe.closing_notices(0, 0, True)) == (name == "mixed")


@pytest.mark.parametrize("film_first", [True, False])
def test_a_pipe_keeps_one_rate_and_its_time(tmp_path, film_first):
    parts = [telecined(range(80)), progressive(range(100, 200))]
    pairs = parts[0] + parts[1] if film_first else parts[1] + parts[0]
    source = piped(tmp_path, as_y4m(woven(PLANES, pairs), NTSC, "t"))
    found, fields = which(source.read(), PLANES), [moment for pair in pairs for moment in pair]
    assert source.rate == (FILM if film_first else NTSC)
    assert all(
        abs(number / source.rate - fields.index(moment) / NTSC / 2) < 0.07 for number, moment in enumerate(found)
    )
    assert "to keep time" in str(source.closing_notices(0, 0, True)[-1])


def test_each_frame_may_state_its_own_field_order(tmp_path):
    data = as_y4m(PLANES[:1] * 4, NTSC, "m").replace(b"FRAME\n", b"FRAME Ibii\n")
    assert [picture.parity for picture in piped(tmp_path, data).read()] == [1] * 4


@pytest.mark.parametrize("side", [60000, 16384])
def test_a_huge_frame_is_refused_for_its_size(tmp_path, side):
    data = f"YUV4MPEG2 W{side} H{side} F25:1 Ip C420\nFRAME\n".encode()
    (tmp_path / "a.y4m").write_bytes(data)
    with pytest.raises(InputError, match=f"{side}x{side}, too large"):
        open_source(tmp_path / "a.y4m")
    with pytest.raises(InputError, match=f"{side}x{side}, too large"):
        piped(tmp_path, data)


WORDS = [b"0", b"-1", b"99999", b"9" * 30, b":", b" ", b"\n", b"\xff", b"p16", b" Cmono", b" C411", b" It", b" Im"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 62), st.integers(0, 3), st.sampled_from(WORDS) | st.binary(max_size=2))))
def test_a_mutated_stream_gives_frames_or_a_clear_error(mutations):
    data = bytearray(as_y4m(moments(2, (16, 16))))
    for at, length, word in mutations[:3]:
        data[at : at + length] = word
    file = io.BytesIO(data)
    try:
        header = y4m.parse_header(file.readline(y4m.LONGEST_LINE), "the pipe")
        while found := y4m.read_frame(file, header, "the pipe"):
            assert (found[0].height, found[0].width) == header.size
        assert header.rate > 0
    except InputError as error:
        assert str(error).startswith("the pipe ") and "\n" not in str(error)
    except EOFError:
        assert not file.read()
