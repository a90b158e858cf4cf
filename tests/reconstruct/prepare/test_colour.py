"""Colour that has bled, slipped or is noisy: it is found and mended, and other colour is left."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, map_coordinates
from skimage import data

from benchmark.data import ycbcr
from tests.scenes import psnr, shrink, to_bytes
from vsr.geometry import Layout, Sampling
from vsr.observation.camera import Bleed, Camera
from vsr.picture import Picture
from vsr.quality.resize import degrade, interpolate
from vsr.reconstruct.prepare.measure import measure_camera
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings

LAYOUT = Layout((160, 208), (320, 416), Sampling((2, 2), (0.5, 0.5)))
SAMPLINGS = [LAYOUT.chroma, Sampling((2, 2), (0.5, 0)), Sampling((1, 2)), Sampling((1, 4)), Sampling()]
TAPE = Bleed((0, 5), (1, 2))
PRIORS = ["learned", "classic"]


@cache
def truth(layout=LAYOUT, count=5):
    """A pan over a photograph."""
    height, width = layout.target
    frames = (ycbcr(data.astronaut()[150 + 2 * n :, 10 + 3 * n :][:height, :width]) for n in range(count))
    stored = Layout(layout.target, layout.target, layout.chroma)
    step, origin = stored.chroma.step, stored.chroma.origin
    rows, columns = (
        np.arange(side) * n + at for side, n, at in zip(stored.chroma.shape(stored.target), step, origin, strict=True)
    )

    def sampled(plane):
        smooth = gaussian_filter(plane, [0.35 * n * (n > 1) for n in step])
        return map_coordinates(smooth, np.meshgrid(rows, columns, indexing="ij"), mode="nearest")

    return [[luma, sampled(cb), sampled(cr)] for luma, cb, cr in frames]


def film(bleed, layout=LAYOUT, noise=1.0):
    camera = Camera(bleed=bleed)
    return [list(map(to_bytes, degrade(each, layout, camera, noise, 0, n))) for n, each in enumerate(truth(layout))]


def pictures(frames):
    return [Picture(planes, number) for number, planes in enumerate(frames)]


def upscale(frames, layout=LAYOUT, said=None, **options):
    report = [].append if said is None else lambda notice: said.append(str(notice))
    results = reconstruct(pictures(frames), layout, make_settings(**{"threads": 1, **options}), report=report)
    return [[plane.copy() for plane in planes] for planes in results]


def colours(frames):
    return np.array([planes[1:3] for planes in frames], float).reshape(-1, *frames[0][1].shape)


def gain(results, frames, layout=LAYOUT):
    plain = [interpolate(planes, layout) for planes in frames]
    return psnr(colours(results), colours(truth(layout))) - psnr(colours(plain), colours(truth(layout)))


def measure(frames, layout=LAYOUT):
    return measure_camera([pictures(frames)], layout).bleed


@settings(max_examples=12, deadline=None, derandomize=True)
@given(blur=st.floats(3, 8), down=st.floats(0, 3), across=st.floats(-2, 5))
def test_a_tape_is_measured(blur, down, across):
    found = measure(film(Bleed((0, blur), (down, across))))
    assert found.blur[1] == pytest.approx(blur, rel=0.2) and found.blur[0] < 2
    assert found.delay == pytest.approx((down, across), abs=0.5 + blur / 5)


@pytest.mark.parametrize("chroma", SAMPLINGS)
@pytest.mark.parametrize("noise", [0, 3])
def test_colour_that_is_in_place_is_found_so(chroma, noise):
    layout = replace(LAYOUT, chroma=chroma)
    assert measure(film(Bleed(), layout, noise), layout) == Bleed()


@pytest.mark.parametrize("period", [3, 6])
def test_smooth_colour_that_has_nothing_to_do_with_luma_has_not_bled(period):
    down, across = np.mgrid[:80, :104]
    waves = np.sin(across / period + down / 13), np.cos((across + down) / period / 1.5)
    assert measure([[luma, *(128 + 20 * wave for wave in waves)] for luma, *_ in film(Bleed())]) == Bleed()


def test_a_tapes_borders_do_not_mislead():
    frames, random = film(TAPE), np.random.default_rng(0)
    expected = measure(frames)
    for planes in frames:
        for plane, black, step in zip(planes, (16, 128, 128), (1, 2, 2), strict=True):
            plane[:, : 8 // step] = plane[:, -12 // step :] = black
        foot = random.integers(0, 256, (4, 104))
        planes[0][-8:], planes[1][-4:] = foot.repeat(2, 0).repeat(2, 1), foot
    found = measure(frames)
    assert found.blur + found.delay == pytest.approx(expected.blur + expected.delay, abs=0.5)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("chroma", SAMPLINGS)
def test_no_flags_bring_colour_back_and_the_notice_repeats_them(chroma, prior):
    layout, said = replace(LAYOUT, chroma=chroma), []
    frames = film(TAPE, layout)
    results = upscale(frames, layout, said, prior=prior)
    assert gain(results, frames, layout) > 1.8
    (line,) = (line for line in said if "--kernel" in line)
    assert "its colour bleeds past its edges and has slipped" in line
    again = upscale(frames, layout, prior=prior, kernel=line.split("--kernel ")[1].split()[0], threads=3)
    np.testing.assert_array_equal(colours(again), colours(results))


@pytest.mark.parametrize("scale", [1, 1.5, 2, 3])
def test_the_learned_filter_gains_over_the_classic_prior(scale):
    layout = replace(LAYOUT, source=(80, 104), target=(int(80 * scale), int(104 * scale)))
    frames, kernel = film(TAPE, layout), str(Camera(bleed=TAPE))
    learned, classic = (gain(upscale(frames, layout, prior=prior, kernel=kernel), frames, layout) for prior in PRIORS)
    assert learned > classic + 0.1


@pytest.mark.parametrize("options", [{"kernel": "bicubic"}, {"kernel": "camera:0.38"}, {"denoise": "off"}])
def test_a_given_kernel_and_denoise_off_leave_colour_where_it_is(options):
    frames = film(TAPE, noise=0)
    again = [shrink(plane, 2) for plane in colours(upscale(frames, **options))]
    assert np.abs(again - colours(frames)).max() < 1


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("tint", [(128, 128), (90, 170)])
def test_gray_stays_gray_and_a_tint_keeps_its_hue(prior, tint):
    frames = [[luma, *(np.full_like(cb, level) for level in tint)] for luma, cb, _ in film(Bleed())]
    for _, *planes in upscale(frames, prior=prior, kernel=str(Camera(bleed=TAPE)), denoise=3):
        np.testing.assert_allclose(planes, np.broadcast_to(np.reshape(tint, (2, 1, 1)), np.shape(planes)), atol=0.05)


@pytest.mark.parametrize("prior", PRIORS)
def test_no_hue_shifts_over_an_area(prior):
    frames = film(TAPE)
    errors = colours(upscale(frames, prior=prior)) - colours(truth())
    assert np.abs(errors.mean(axis=(1, 2))).max() < 0.3
    assert np.abs(gaussian_filter(errors, (0, 10, 10))).max() < 2


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("blotch", [0, (0.7, 3)])
def test_noise_in_colour_alone_is_found_and_removed(prior, blotch):
    frames, random, said = film(Bleed(), noise=0), np.random.default_rng(0), []
    for planes in frames:
        for index in (1, 2):
            noise = gaussian_filter(random.normal(size=planes[index].shape), blotch)
            planes[index] = to_bytes(planes[index] + 3 * noise / noise.std())
    results = upscale(frames, said=said, prior=prior)
    assert gain(results, frames) > 1.5 and any("noise in the colour" in line for line in said)
    clean = upscale(film(Bleed(), noise=0), prior=prior)
    np.testing.assert_array_equal([planes[0] for planes in results], [planes[0] for planes in clean])
