from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from vsr.media.read.timestamps import fill_in, make_clock

MILLISECOND = Fraction(1, 1000)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.none() | st.integers(-50, 50), min_size=1, max_size=30))
def test_any_timestamps_give_a_rising_clock_that_keeps_the_known_ones(stamps):
    times = np.array(stamps, float) / 25
    clock = make_clock(fill_in(times, 0.04), None, Fraction(1, 25), Fraction(25))
    assert len(clock.ticks) == len(stamps) + 1
    assert (np.diff(clock.ticks) > 0).all()
    assert {stamp * clock.timescale // 25 for stamp in stamps if stamp is not None} <= set(clock.ticks.tolist())


def test_film_on_a_dvd_keeps_its_times_and_has_the_rate_of_film():
    times = np.cumsum([0] + [3, 2] * 100) * 1001 / 60000
    clock = make_clock(times, None, Fraction(1, 90000), Fraction(30000, 1001))
    assert (clock.rate, clock.steady) == (Fraction(24000, 1001), False)
    np.testing.assert_allclose(clock.ticks[:-1] / clock.timescale, times, atol=1e-5)


def test_a_rate_rounded_to_milliseconds_is_made_exact():
    clock = make_clock(np.round(np.arange(500) * 1001 / 30000, 3), None, MILLISECOND, Fraction(30000, 1001))
    assert {Fraction(int(step), clock.timescale) for step in np.diff(clock.ticks)} == {Fraction(1001, 30000)}
