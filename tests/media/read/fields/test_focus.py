"""A short span of a long video is judged by its surroundings, and comes out as in the whole job."""

from fractions import Fraction

import numpy as np
import pytest

from tests.tapes import FILM, NTSC, in_pairs, moments, progressive, same_pictures, tape, telecined, which, woven
from vsr.jobs.earlier.openers import open_second
from vsr.media.read.fields.survey import Survey
from vsr.media.read.reading import Focus, Reading
from vsr.media.read.sources import open_source
from vsr.media.read.span import Span
from vsr.options import Options
from vsr.tools.moments import choose_frames, focus_on

FRAMES = 2000
PLANES = moments(2 * FRAMES, (32, 48))
START, DURATION = Fraction(40), Fraction(1)
FOCUS = Focus(((START, DURATION),))


@pytest.fixture
def measured(monkeypatch):
    """The numbers of the frames whose fields are compared."""
    numbers, measure = set(), Survey._measure
    monkeypatch.setattr(Survey, "_measure", lambda self, part: numbers.update(part) or measure(self, part))
    return numbers


def span_of(path, **reading):
    span = Span.of(open_source(path, Reading(**reading)), START, DURATION)
    return span, list(span.source.read(span.numbers.start, span.numbers.stop))


@pytest.mark.parametrize(("order", "mark", "field_rate"), [("tff", "t", False), ("bff", "t", True)])
def test_a_span_of_interlaced_video_is_the_same_without_the_rest(tmp_path, measured, order, mark, field_rate):
    path = tape(tmp_path / "a.y4m", woven(PLANES, in_pairs(range(2 * FRAMES)), order), NTSC, mark)
    span, pictures = span_of(path, focus=FOCUS, field_rate=field_rate)
    assert len(measured) < 0.4 * FRAMES
    whole, expected = span_of(path, field_rate=field_rate)
    assert len(measured) == FRAMES
    assert same_pictures(pictures, expected) and span.source.notices == whole.source.notices
    assert span.source.content() == whole.source.content()


@pytest.mark.parametrize("phase", range(5))
def test_a_span_of_film_has_its_frames_at_an_even_rate(tmp_path, phase):
    path = tape(tmp_path / "a.y4m", woven(PLANES, telecined(range(FRAMES * 4 // 5))[phase:]), NTSC, "t")
    span, pictures = span_of(path, focus=FOCUS)
    found, expected = which(pictures, PLANES), which(span_of(path)[1], PLANES)
    assert found == list(range(found[0], found[0] + 24)) and abs(found[0] - expected[0]) <= 1
    assert (span.source.rate, span.steady) == (FILM, True)


def test_a_span_follows_its_own_part_of_a_mixed_video(tmp_path):
    pairs = in_pairs(range(2 * FRAMES))
    pairs[1170:1260] = progressive(range(2340, 2430))
    span, pictures = span_of(tape(tmp_path / "a.y4m", woven(PLANES, pairs), NTSC, "t"), focus=FOCUS)
    assert which(pictures, PLANES) == [1170 + number for number in span.numbers]


def test_a_preview_s_moments_are_looked_at(tmp_path, measured):
    pairs = telecined(range(800)) + in_pairs(range(800, 2800))
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, pairs), NTSC, "t"), Reading(focus=focus_on([])))
    runs = choose_frames(source, source.count, [])
    frames = np.array([round(source.time(number) * NTSC) for run in runs for number in run])
    assert len(runs) == 3 and set(frames) <= measured and len(measured) < 0.4 * FRAMES


def test_a_job_of_an_earlier_release_looks_at_every_frame(tmp_path, measured):
    path = tape(tmp_path / "a.y4m", woven(PLANES, in_pairs(range(2 * FRAMES))), NTSC, "t")
    assert open_source(path, Reading(focus=FOCUS), open_second).count == len(measured) == FRAMES


def test_only_a_cut_job_has_a_focus():
    assert Options().reading.focus is None
    assert Options(start=START, duration=DURATION).reading.focus == FOCUS
