"""Film comes back as film."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.clips import beep, beep_times, enlarge, ffmpeg, flash_times, times_of
from tests.tapes import (
    FILM,
    NTSC,
    in_pairs,
    moments,
    progressive,
    same_pictures,
    soft_telecine,
    tape,
    telecined,
    which,
    with_sound,
    woven,
)
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source

PLANES = moments(400)


@pytest.mark.parametrize("cadence", [(2, 3), (3, 2), (2, 3, 3, 2)])
@pytest.mark.parametrize(("order", "mark"), [("tff", "t"), ("bff", "b"), ("tff", "p"), ("bff", "p"), ("bff", "t")])
def test_hard_telecine_is_undone_exactly(tmp_path, cadence, order, mark):
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, telecined(range(32), cadence), order), NTSC, mark))
    assert which(source.read(), PLANES) == list(range(32))
    assert (source.rate, source.steady, source.time(32) - source.time(0)) == (FILM, True, 32 / FILM)
    assert "telecined film" in str(source.notices[0])


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(10, 24), st.booleans()), min_size=2, max_size=12))
def test_edits_lose_only_the_frames_that_they_cut_in_half(tmp_path_factory, scenes):
    pairs, start = [], 0
    for phase, length, jump in scenes:
        pairs += telecined(range(start, start + 24))[phase:][:length]
        start = pairs[-1][1] + (9 if jump else 1)
    source = open_source(tape(tmp_path_factory.mktemp("film") / "a.y4m", woven(PLANES, pairs), NTSC, "t"))
    pictures = list(source.read())
    whole = sorted({top for top, _ in pairs} & {bottom for _, bottom in pairs})
    found = which(pictures, PLANES)
    assert [moment for moment in found if moment is not None] == whole
    assert all(picture.parity is not None for picture, moment in zip(pictures, found, strict=True) if moment is None)
    fields = [moment for pair in pairs for moment in pair]
    for number, moment in enumerate(found):
        assert moment is None or abs(source.time(number) - fields.index(moment) / NTSC / 2) < 0.07
    assert source.rate == FILM


def test_the_rhythm_runs_on_through_a_still(tmp_path):
    film = [*[0] * 19, *range(30), *[30] * 41, *range(31, 61)]
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, telecined(film)), NTSC, "t"))
    assert (which(source.read(), PLANES), source.steady) == (film, True)


def test_film_among_video_keeps_both_rates(tmp_path):
    pairs = telecined(range(48)) + in_pairs(range(60, 100)) + telecined(range(110, 142))
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, pairs), NTSC, "t"))
    pictures = list(source.read())
    assert which(pictures, PLANES) == [*range(48), *[None] * 20, *range(110, 142)]
    steps = [source.time(number + 1) - source.time(number) for number in range(100)]
    assert steps == [1 / FILM] * 48 + [1 / NTSC] * 20 + [1 / FILM] * 32
    assert all(same_pictures(source.read(start, start + 2), pictures[start : start + 2]) for start in range(40, 75))


def test_only_film_is_thinned_unless_film_is_asked_for(tmp_path):
    film = Reading(deinterlace="film")
    video, still = tape(tmp_path / "a.y4m", PLANES[:40]), tape(tmp_path / "b.y4m", PLANES[:1] * 40)
    repeats = tape(tmp_path / "c.y4m", woven(PLANES, telecined(range(32), (2, 2, 2, 4))))
    assert [open_source(path).count for path in (video, still, repeats)] == [40, 40, 40]
    assert [open_source(path, film).count for path in (video, still, repeats)] == [40, 32, 32]
    assert which(open_source(repeats, film).read(), PLANES) == list(range(32))
    assert "no telecine was found" in str(open_source(video, film).notices[0])


def test_on_and_off_leave_the_rate_alone(tmp_path):
    frames = woven(PLANES, telecined(range(16)))
    path = tape(tmp_path / "a.y4m", frames, NTSC, "t")
    assert which(open_source(path, Reading(deinterlace="off")).read(), frames) == list(range(20))
    assert [picture.parity for picture in open_source(path, Reading(deinterlace="on")).read()] == [0] * 20


def test_soft_telecine_gets_an_even_rate(tmp_path):
    path = soft_telecine(tmp_path / "a.vob", woven(PLANES, progressive(range(24))), 24)
    source, stored = open_source(path), open_source(path, Reading(deinterlace="off"))
    assert not stored.steady
    assert [source.time(number) - stored.time(0) for number in range(25)] == [number / FILM for number in range(25)]
    assert same_pictures(source.read(), stored.read())


def test_soft_and_hard_telecine_make_one_film(tmp_path):
    path = soft_telecine(tmp_path / "a.vob", woven(PLANES, progressive(range(24)) + telecined(range(24, 56))), 24)
    source = open_source(path)
    errors = [abs(picture.planes[0] - PLANES[picture.number].astype(float)).mean() for picture in source.read()]
    assert (len(errors), max(errors) < 2, source.rate, source.steady) == (56, True, FILM, True)


def test_a_job_on_a_telecined_dvd_keeps_sync(tmp_path):
    planes = [np.full_like(plane, 235) if at == 42 else plane // 2 for at, plane in enumerate(PLANES)]
    video = tape(tmp_path / "a.y4m", woven(planes, telecined(range(48))), NTSC, "t")
    sound = with_sound(tmp_path / "a.mkv", video, beep(2, float(42 / FILM)))
    ffmpeg("-i", sound, "-c:v mpeg2video -q:v 3 -bf 2 -flags +ildct+ilme -vf setfield=tff -c:a ac3", tmp_path / "a.vob")
    enlarge(tmp_path / "a.vob", tmp_path / "b.mp4", 1, segment_frames=11)
    np.testing.assert_allclose(np.diff(times_of(tmp_path / "b.mp4")), [float(1 / FILM)] * 47, atol=1e-5)
    np.testing.assert_allclose(flash_times(tmp_path / "b.mp4"), beep_times(tmp_path / "b.mp4"), atol=0.01)


@pytest.mark.parametrize("phase", range(6))
@pytest.mark.parametrize("mode", ["auto", "film"])
def test_25_pictures_in_60_fields_keep_their_rate(tmp_path, phase, mode):
    film = [*range(30), *[30] * 20, *range(31, 61)]
    pairs = telecined(film, (2, 2, 3, 2, 3))[phase:]
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, pairs), NTSC, "t"), Reading(deinterlace=mode))
    found = which(source.read(), PLANES)
    assert found[1:] == film[1 - len(found) :] and abs(len(found) - len(pairs) * 5 / 6) <= 1
    assert (source.rate, source.steady) == (Fraction(25000, 1001), True)


def test_a_bare_stream_repeats_the_fields_that_it_says(tmp_path):
    soft_telecine(tmp_path / "a.vob", PLANES[:24], 24)
    for name in ("a.vob", "a.m2v"):
        source = open_source(tmp_path / name)
        assert (source.rate, source.time(24) - source.time(0)) == (FILM, Fraction("1.001"))
    assert open_source(tmp_path / "a.m2v", Reading(fps=Fraction(12))).time(24) == 2
