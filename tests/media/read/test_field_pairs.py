"""HEVC whose pictures are fields."""

import numpy as np
import pytest

from tests.clips import decoded, enlarge, ffmpeg, times_of
from tests.tapes import in_pairs, moments, same_pictures, tape, which, woven
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source

PLANES = moments(25, (128, 64))


def coded(tmp_path, pictures, order):
    options = f"-x265-params log-level=none:lossless=1:keyint=8:interlace={order}"
    ffmpeg("-i", tape(tmp_path / "a.y4m", pictures, 50), "-c:v libx265 -preset ultrafast", options, tmp_path / "a.ts")
    return tmp_path / "a.ts"


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_they_are_woven_in_pairs(tmp_path, order):
    path = coded(tmp_path, [plane[(at + (order == "bff")) % 2 :: 2] for at, plane in enumerate(PLANES)], order)
    frames = open_source(path, Reading(deinterlace="off"))
    assert which(frames.read(), woven(PLANES, in_pairs(range(24)), order)) == [*range(12), None]  # one field is left
    source = open_source(path)
    whole = list(source.read())
    assert [picture.parity for picture in whole[:12]] == [int(order == "bff")] * 12
    assert all(same_pictures(source.read(start), whole[start:]) for start in (3, 4, 9))
    assert "is interlaced" in enlarge(path, tmp_path / "b.mkv", segment_frames=5)
    assert decoded(tmp_path / "b.mkv", "gray")[0].shape == (256, 128)
    np.testing.assert_allclose(times_of(tmp_path / "b.mkv"), np.arange(13) / 25, atol=1e-3)


def test_whole_frames_that_are_marked_as_fields_stay_so(tmp_path):
    source = open_source(coded(tmp_path, moments(4, (480, 64)), "tff"))
    assert (source.count, source.format.size) == (4, (480, 64))
