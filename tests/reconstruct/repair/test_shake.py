from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.registration import phase_cross_correlation

from tests.films import SIZE, filmed, panning, repaired, repairer_of, rms
from tests.scenes import landscape
from vsr.compute.workers import Workers
from vsr.geometry import Layout, Sampling
from vsr.reconstruct.repair.finish import Finisher
from vsr.reconstruct.repair.shake import MOST_ZOOM, Move
from vsr.reconstruct.repair_settings import Repairs, Signal

SHAKE, TURNS = np.random.default_rng(0).normal(0, 1, (30, 2)), np.random.default_rng(1).normal(0, 0.008, 30)


def motions(frames, part=np.s_[:, :]):
    parts = [frame[part] - frame[part].mean() for frame in frames]
    parts = np.array(parts) * np.outer(*map(np.hanning, parts[0].shape))
    return np.array(
        [phase_cross_correlation(*pair, upsample_factor=30, normalization=None)[0] for pair in pairwise(parts)]
    )


def jitter(frames, part=np.s_[:, :]):
    return rms(np.diff(motions(frames, part), axis=0))


@pytest.mark.parametrize("aspect", [1, 2])
def test_shift_and_turn_are_smoothed_and_a_pan_is_followed(aspect):
    frames = filmed(SHAKE + np.outer(range(30), (0, 2)), TURNS, size=(96, 128 * aspect))
    frames = [frame.reshape(96, 128, aspect).mean(axis=2) for frame in frames]
    results = repaired(frames, stabilise=True, zoom=1.1, signal=Signal(aspect=aspect))
    for side in (np.s_[:, :56], np.s_[:, 72:]):
        assert jitter(frames, side) > 1.3 and jitter(results, side) < 0.15
    assert motions(results)[:, 1].mean() == pytest.approx(1.1 * motions(frames)[:, 1].mean(), abs=0.1)


def test_a_large_person_who_moves_is_not_followed():
    frames, person = filmed([(0, 0)] * 30), landscape((80, 52), seed=2)
    for frame, (down, across) in zip(frames, np.rint(2 * SHAKE).astype(int), strict=True):
        frame[8 + down : 88 + down, 38 + across : 90 + across] = person
    assert rms(motions(repaired(frames, stabilise=True, zoom=1.1), np.s_[:, :24])) < 0.1


def test_no_motion_is_carried_over_a_cut():
    still = filmed([(0, 0)] * 10, seed=7, noise=0)
    results = repaired([*filmed(3 * SHAKE[:12] + np.outer(range(12), (0, 4))), *still], stabilise=True, zoom=1.1)
    assert np.abs(results[12:] - repaired(still, stabilise=True, zoom=1.1)).max() < 0.01


@pytest.mark.parametrize("zoom", [1.02, MOST_ZOOM])
def test_no_edge_shows_however_wild_the_shake(zoom):
    repairer, pictures = repairer_of(filmed(4 * SHAKE, 5 * TURNS), stabilise=True, zoom=zoom)
    list(repairer.mended(pictures))
    corners = np.array([64 + 48j, -64 + 48j, 64 - 48j, -64 - 48j])
    seen = np.array([move.shift + corners * np.exp(1j * move.turn) / zoom for _, move in repairer.moves])
    assert abs(seen.real).max() == pytest.approx(64, abs=0.1) and abs(seen.imag).max() == pytest.approx(48, abs=0.1)


def test_the_zoom_is_what_the_shake_needs_and_is_bounded():
    def zoom_for(frames):
        repairer, pictures = repairer_of(frames, stabilise=True)
        next(repairer.mended(pictures))
        return repairer.repairs.zoom

    assert zoom_for(panning(20)) < 1.003 < zoom_for(filmed(SHAKE / 2)) < 1.04 < zoom_for(filmed(5 * SHAKE)) == MOST_ZOOM


def test_colour_moves_with_luma_and_detail_is_kept():
    chroma, scene = Sampling((2, 2), (0.5, 0)), gaussian_filter(landscape(SIZE), 2)
    colour = (scene[::2, ::2] + scene[1::2, ::2]) / 2
    layout, move = Layout((48, 64), SIZE, chroma), Move(1.25 - 0.75j, 0.02)
    luma, cb, _ = Finisher(layout, Repairs(zoom=1.1), Workers(1))([scene, colour, colour], 0, move)
    assert rms((luma[::2, ::2] + luma[1::2, ::2]) / 2 - cb) < 0.5 < 10 < rms(luma - scene)
    sharp = landscape(SIZE)
    (moved,) = Finisher(Layout((48, 64), SIZE), Repairs(zoom=1.0001), Workers(1))([sharp], 0, Move(0.25 + 0.25j))
    assert rms(np.diff(moved)) == pytest.approx(rms(np.diff(sharp)), rel=0.015)
