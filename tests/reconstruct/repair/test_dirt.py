import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import binary_dilation, maximum_filter, minimum_filter

from tests.clips import PLAIN
from tests.films import dirty, filmed, flickering, panning, repaired, rms, with_disc
from tests.tapes import in_pairs, woven
from vsr import upscale_frames
from vsr.compute.planes import padded
from vsr.reconstruct.repair.blobs import find_blobs

CLEAN = np.array(panning(14))


def left_of(frames, truth, **repairs):
    """The share of the dirt's RMS."""
    return rms(repaired(frames, **repairs) - truth) / rms(np.array(frames) - truth)


@pytest.mark.parametrize("mode", ["auto", "on"])
def test_specks_are_filled_also_in_the_first_and_the_last_frame(mode):
    frames = np.array(dirty(CLEAN))
    left = [
        rms(ours - true) / rms(given - true)
        for ours, given, true in zip(repaired(frames, despot=mode), frames, CLEAN, strict=True)
    ]
    assert max(left[0], left[-1], np.median(left)) < 0.15


def test_specks_are_filled_as_brightly_as_their_flickering_frame():
    truth = flickering(CLEAN)
    assert left_of(dirty(truth), truth, despot="on") < 0.2


def test_dirt_that_a_transfer_repeats_with_its_frame_is_filled():
    order, grain = (
        [0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 8, 8, 9, 10],
        np.random.default_rng(0).normal(0, 0.3, (15, 96, 128)),
    )
    assert left_of(np.array(dirty(CLEAN))[order] + grain, CLEAN[order] + grain, despot="auto") < 0.2


def test_a_lone_hair_and_its_colour_go_only_with_on():
    truth = np.array([[luma, np.full_like(luma, 120), np.full_like(luma, 140)] for luma in CLEAN])
    frames = truth.copy()
    frames[6, :, np.arange(30, 60), 50 + np.arange(30) ** 2 // 60] = 245, 200, 60
    assert np.abs(repaired(list(map(list, frames)), despot="on") - truth).max() < 10
    assert np.array_equal(repaired(list(map(list, frames)), despot="auto"), frames)


@pytest.mark.parametrize("field_rate", [False, True])
def test_a_dropout_in_one_field_is_filled(field_rate):
    clean = np.array(woven(CLEAN.round().astype(np.uint8), in_pairs(range(14))))
    frames = clean.copy()
    frames[3, 41 if field_rate else 40, 30:75] = 250

    def enlarged(frames, **more):
        return np.array(
            list(upscale_frames(frames, preset=PLAIN, denoise="off", fields="tff", field_rate=field_rate, **more)), int
        )

    assert np.abs(enlarged(frames) - enlarged(clean)).max() > 90
    assert np.abs(enlarged(frames, despot="on") - enlarged(clean)).max() < 25  # the deinterlacer spreads a tenth


@pytest.mark.parametrize("is_dirty", [False, True])
@pytest.mark.parametrize(("radius", "speed", "level"), [(1.5, 8, 245), (3, 8, 10), (4, 5, 245)])
def test_a_thrown_ball_stays(radius, speed, level, is_dirty):
    places = [(20 + 0.7 * (at - 7) ** 2, 12 + speed * at) for at in range(14)]
    frames = [
        with_disc(frame, *place, radius, level)
        for frame, place in zip(dirty(CLEAN, specks=2 * is_dirty), places, strict=True)
    ]
    results = repaired(frames, despot="on")
    assert [round(float(each[round(y), x])) for each, (y, x) in zip(results, places, strict=True)] == [level] * 14


def test_a_bird_that_beats_its_wings_stays():
    frames = np.array(filmed([(0, 0)] * 12))
    frames[:, :48] = 200
    for at, frame in enumerate(frames):
        reach = np.arange(-4, 5)
        frame[24 + (at % 3 - 1) * abs(reach) // 2, 10 + 9 * at + reach] = 30
    assert np.array_equal(repaired(frames, despot="on"), frames)


def test_an_eye_that_blinks_for_one_frame_stays_shut_in_a_dirty_film():
    faces = [with_disc(frame, 48, 64, 20, 170) for frame in filmed([(0, 0)] * 12)]
    frames = dirty([face if at == 6 else with_disc(face, 44, 58, 2.5, 30) for at, face in enumerate(faces)], seed=1)
    results = repaired(frames, despot="on")
    assert results[6, 44, 58] == pytest.approx(170) and rms(results - frames) > 3


def test_where_the_neighbours_disagree_nothing_is_done():
    frames = CLEAN.copy()
    frames[:, 20:70, 30:100] = np.random.default_rng(0).uniform(20, 240, (14, 10, 14)).repeat(5, 1).repeat(5, 2)
    assert np.array_equal(repaired(frames, despot="on"), frames)


def test_a_picture_is_not_filled_from_beyond_a_cut():
    frames = [*CLEAN[:5], *panning(1, seed=3), *panning(5, seed=4)]
    assert np.array_equal(repaired(frames, despot="on"), frames)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 30), st.integers(1, 45), st.integers(0, 99), st.sampled_from([0.01, 0.5, 1]))
def test_blobs_and_their_rims_hold_every_outlier_once(height, width, seed, share):
    random = np.random.default_rng(seed)
    one, other, own = random.uniform(100, 104, (3, height, width)).astype(np.float32)
    own += random.choice((-60, 0, 60), own.shape, p=(share / 2, 1 - share, share / 2))
    high, low = maximum_filter(np.maximum(one, other), 3), minimum_filter(np.minimum(one, other), 3)
    excess = np.maximum(own - high, low - own)
    blobs, pixels = find_blobs(padded(own), padded(one), padded(other), 10, 5)
    covered = np.bincount(pixels[:, 0], minlength=own.size).reshape(own.shape)
    assert (covered[excess > 10] == 1).all() and (covered <= binary_dilation(excess > 10, np.ones((5, 5)))).all()
    np.testing.assert_allclose(
        blobs.excess, [excess.flat[pixels[pixels[:, 1] == at, 0]].max() for at in range(len(blobs.y))]
    )
    np.testing.assert_allclose(abs(blobs.contrast), 60, atol=4)
