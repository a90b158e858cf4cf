"""The learned filter helps on photographs, which it has never seen, and adds nothing that was not recorded."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import vsr
from benchmark.codecs import Codec
from benchmark.data import read_planes
from tests.scenes import lanczos, observe, psnr, shrink, to_bytes
from vsr.errors import OptionError
from vsr.geometry import Axis
from vsr.learned import manifest
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.reconstruct.filters.learned import Learned

PRESETS = ["fast", "balanced", "best"]
SOFT, MPEG4 = Kernel("gaussian", 1.4), Codec.fixed("mpeg4", 6)


@cache
def pan(count=6):
    photograph = data.astronaut() @ (0.299, 0.587, 0.114)
    return [photograph[20 + shift :, 100 + 3 * shift :][:240, :288] for shift in range(count)]


def enlarged(frames, scale=2, **options):
    return np.array(list(vsr.upscale_frames(frames, scale, threads=1, **options)), float)


def lumas(path):
    return np.array([planes[0] for planes in read_planes(path)])


def through_files(folder, frames, codec, **options):
    """The decoded input, the result, and what was said."""
    source, said = codec.write(folder / "small.mkv", frames), []
    vsr.upscale_file(source, folder / "large.y4m", 2, overwrite=True, report=said.append, **options)
    return lumas(source), lumas(folder / "large.y4m"), "\n".join(said)


def fine(frames):
    """All that is finer than a few pixels of the output."""
    frames = np.array(frames, float)
    return (frames - gaussian_filter(frames, (0, 2, 2)))[:, 10:-10, 10:-10]


@pytest.mark.parametrize("preset", ["fast", "balanced"])
def test_soft_compressed_footage_gains_over_the_classic_prior(tmp_path, preset):
    frames = observe(pan(), 2, noise=2, kernel=SOFT)
    learned, classic = (
        psnr(through_files(tmp_path, frames, MPEG4, preset=preset, prior=prior)[1], pan())
        for prior in (None, "classic")
    )
    assert learned > classic + 0.5


@pytest.mark.parametrize("scale", [1.5, 2, 3, 4, 6])
def test_a_picture_gains_at_every_scale(scale):
    frames = observe(pan(1), scale)
    learned, classic = (psnr(enlarged(frames, scale, kernel="bicubic", prior=p), pan(1)) for p in (None, "classic"))
    assert learned > classic + 0.05


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("kernel", ["bicubic", "camera:0.8:1"])
def test_a_flat_picture_stays_flat(preset, kernel):
    for level in (0, 77, 255):
        assert (enlarged([np.full((24, 40), level, np.uint8)], preset=preset, kernel=kernel, denoise=5) == level).all()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("slope", [0.15, 0.7, 2.0])
def test_a_ramp_gains_no_steps(preset, slope):
    down, across = np.mgrid[:96, :128] / 2
    truth = [30 + slope * (across + 0.4 * down + 0.3 * shift) for shift in range(4)]
    results = enlarged(observe(truth, 2), preset=preset, kernel="camera:0.7", denoise=3)
    assert np.abs(results - truth)[:, 6:-6, 6:-6].max() < 1.5


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("sigma", [2, 8])
def test_noise_does_not_become_texture(preset, sigma):
    frames = observe([np.full((128, 160), 110.0)] * 5, 2, noise=sigma)
    results, plain = fine(enlarged(frames, preset=preset)), fine([lanczos(frame, 2) for frame in frames])
    assert results.std() < plain.std() and np.abs(results).max() < np.abs(plain).max()


@pytest.mark.parametrize("preset", PRESETS)
def test_what_is_out_of_focus_gains_no_edges(tmp_path, preset):
    """Beside a sharp half, and through a codec whose blocks might pass for edges."""
    truth = np.array([np.hstack([frame[:, :144], gaussian_filter(frame, 6)[:, 144:]]) for frame in pan()])
    small, results, _ = through_files(tmp_path, observe(truth, 2, noise=1), MPEG4, preset=preset)
    plain = np.array([lanczos(frame, 2) for frame in small])
    ours, theirs = (np.abs(fine(each - truth))[..., 160:] for each in (results, plain))
    assert ours.mean() < theirs.mean() and np.quantile(ours, 0.999) < np.quantile(theirs, 0.999)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("kernel", [Kernel("bicubic"), SOFT])
def test_the_result_agrees_with_the_input_to_within_its_damage(tmp_path, preset, kernel):
    small, results, said = through_files(tmp_path, observe(pan(), 2, noise=2, kernel=kernel), MPEG4, preset=preset)
    camera = Camera.parse(said.split("--kernel ")[1].split()[0])
    down, across = (camera.along(way).shrink(Axis(side, 2 * side, 2)) for way, side in enumerate(small.shape[1:]))
    again = [camera.sharpen(down @ result.astype(float) @ across.T) for result in results]
    assert psnr(again, small) > psnr([shrink(frame, 2, kernel) for frame in pan()], small)


@pytest.mark.parametrize("scale", [1, 1.5, 2, 3, 5])
def test_without_denoising_the_result_shrinks_back_to_the_input(scale):
    frames = [to_bytes(60 + frame / 2) for frame in observe(pan(3), 4, noise=12)]
    results = enlarged(frames, scale, denoise="off")
    assert np.abs([shrink(result, scale) for result in results] - np.array(frames)).max() < 1


def test_the_classic_prior_and_the_published_presets_read_no_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "FOLDER", tmp_path)
    manifest.load.cache_clear()
    frames = observe(pan(3), 2, kernel=SOFT)
    assert through_files(tmp_path, frames, MPEG4, prior="classic")[1].shape == (3, 240, 288)
    assert enlarged([frame[:24, :24] for frame in frames], 3, preset="block-dct").shape == (3, 72, 72)
    with pytest.raises(vsr.VsrError, match="is missing"):
        enlarged(frames)


def test_stages_that_a_user_changed_get_the_filter_only_when_asked():
    balanced, frames = vsr.Preset.named("balanced"), observe(pan(3), 2)
    own = replace(balanced, schedules={2: balanced.schedule(2)})
    for prior, same in ((None, "classic"), ("learned", None)):
        np.testing.assert_array_equal(enlarged(frames, preset=own, prior=prior), enlarged(frames, prior=same))


def test_the_filter_follows_a_users_stages_once_whatever_was_done_to_its_own():
    balanced, frames = vsr.Preset.named("balanced"), observe(pan(3), 2)
    doubled = tuple(replace(stage, sigmas=stage.sigmas * 2) for stage in balanced.schedule(2))
    plain = tuple(stage for stage in doubled if not stage.filter.networks)
    networks = tuple(stage for stage in doubled if stage.filter.networks)
    first, *others = (
        enlarged(frames, preset=replace(balanced, schedules={2: stages}), prior="learned")
        for stages in (plain, doubled, networks + plain)
    )
    np.testing.assert_array_equal(others, [first, first])
    assert not np.array_equal(first, enlarged(frames, preset=replace(balanced, schedules={2: plain})))


def test_a_learned_stage_is_changed_like_any_other():
    balanced, frames = vsr.Preset.named("balanced"), observe(pan(3), 2)
    quick = replace(balanced.traits.learned, network="quick")
    stages = [
        replace(each, filter=quick) if isinstance(each.filter, Learned) else each for each in balanced.schedule(2)
    ]
    by_stage = enlarged(frames, preset=replace(balanced, schedules={2: stages}), prior="learned")
    by_trait = enlarged(frames, preset=replace(balanced, tuned_traits=replace(balanced.traits, learned=quick)))
    np.testing.assert_array_equal(by_stage, by_trait)
    assert not np.array_equal(by_stage, enlarged(frames))


def test_learned_stages_alone_are_refused():
    balanced = vsr.Preset.named("balanced")
    with pytest.raises(OptionError, match="needs a stage that enlarges"):
        enlarged([], preset=replace(balanced, schedules={2: balanced.schedule(2)[-1:]}))


def test_fast_keeps_its_iterations_for_clean_footage():
    learned, classic = (
        enlarged(observe(pan(3), 2), preset="fast", kernel="bicubic", prior=prior) for prior in (None, "classic")
    )
    np.testing.assert_array_equal(learned, classic)


def test_threads_and_a_cluster_change_nothing(tmp_path, cluster_in_threads):
    frames = observe(pan(), 2, noise=2, kernel=SOFT)
    ways = {"threads": 1}, {"threads": 3}, {"scheduler": cluster_in_threads}
    first, *others = (through_files(tmp_path, frames, MPEG4, segment_frames=3, **way)[1] for way in ways)
    np.testing.assert_array_equal(others, [first, first])


@pytest.mark.parametrize("options", [{"prior": "neural"}, {"prior": "learned", "preset": "block-dct"}])
def test_a_prior_that_cannot_be_had_is_refused(options):
    with pytest.raises(OptionError, match="prior"):
        vsr.upscale_frames([], 3, **options)


@pytest.mark.parametrize("change", [{"network": "huge"}, {"replaces_iterations": -1}])
def test_settings_are_checked(change):
    with pytest.raises(OptionError, match=next(iter(change))):
        replace(Learned(), **change)
