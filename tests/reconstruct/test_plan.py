"""A method is data, and is resolved once, from the whole frame."""

import warnings
from dataclasses import fields, replace

import numpy as np
import pytest

from tests.clips import make_clip, pan
from tests.scenes import drift, observe
from vsr import Preset, upscale_frames
from vsr.geometry import FULL, Layout
from vsr.jobs import estimate, pipeline
from vsr.observation.camera import Camera
from vsr.observation.resampling import Kernel
from vsr.reconstruct.findings import Damage, Findings
from vsr.reconstruct.plan import plan_for, scene_stages
from vsr.reconstruct.prepare import denoise
from vsr.reconstruct.presets.networks import without_networks
from vsr.reconstruct.presets.schedule import AS_PUBLISHED, Traits
from vsr.reconstruct.settings import make_settings
from vsr.tools import excerpt, preview

NOISY = observe(drift(5, (64, 64)), 2, noise=8)


def enlarged(preset):
    return np.array(list(upscale_frames(NOISY, preset=preset, denoise=8)))


@pytest.mark.parametrize(("name", "other"), [("fast", "mine"), ("balanced", "fast")])
def test_a_presets_name_changes_nothing(name, other):
    assert np.array_equal(enlarged(replace(Preset.named(name), name=other)), enlarged(name))


def test_a_preset_says_how_it_prefilters():
    fast, balanced = Preset.named("fast"), Preset.named("balanced")
    assert not np.array_equal(enlarged(replace(fast, tuned_traits=balanced.tuned_traits)), enlarged(fast))
    assert np.array_equal(enlarged(replace(fast, tuned_traits=AS_PUBLISHED)), enlarged(replace(fast, tuned=False)))


@pytest.mark.parametrize("trait", [each.name for each in fields(Traits)])
def test_each_trait_can_be_left_out_alone(trait):
    preset = replace(Preset.named("fast"), tuned_traits=Traits(**{trait: getattr(AS_PUBLISHED, trait)}))
    frames = [np.dstack([frame] * 4) for frame in (*NOISY[:2], *NOISY[1:3])]
    for large, small in zip(upscale_frames(frames, preset=preset, fields="tff"), frames, strict=True):
        assert large.mean() == pytest.approx(small.mean(), abs=2)


def test_a_stage_that_lacks_its_motion_is_warned_of():
    best = Preset.named("best")
    with pytest.warns(UserWarning, match="scale 4: stage 1 uses no other frames"):
        upscale_frames([], 4, preset=replace(best, schedules={4: best.schedule(4)[1:]}))
    with warnings.catch_warnings(action="error"):
        upscale_frames([], 4, preset=best)


@pytest.mark.parametrize(("prior", "shorter"), [("classic", [6, 2]), ("learned", [5, 1])])
def test_a_dvd_gets_a_shorter_window_and_the_light_prefilter(prior, shorter):
    small, dvd = (
        plan_for(make_settings(prior=prior), Layout((h, w), (2 * h, 2 * w), FULL)).preset
        for h, w in ((288, 352), (576, 720))
    )
    assert [len(stage.sigmas) for stage in without_networks(small.schedule(2))] == [8, 4, 2]
    assert small.traits.prefilter.two_steps_from
    assert [len(stage.sigmas) for stage in without_networks(dvd.schedule(2))] == shorter
    assert not dvd.traits.prefilter.two_steps_from


def test_the_job_the_preview_and_the_time_trial_get_one_plan(vsr, tmp_path, monkeypatch):
    """Here a whole frame is large, and the preview's crop and the trial's are not."""
    monkeypatch.setattr("vsr.reconstruct.plan.LARGE", 120 * 180)
    monkeypatch.setattr(estimate, "_PIXELS", 96 * 96)
    monkeypatch.setattr(preview, "PRESETS", ("balanced", "best"))
    monkeypatch.setattr(preview, "_LOOKS", {})
    used = {}

    def spy(module, name, first):
        real = getattr(module, name)

        def call(*given, **more):
            layout, settings = given[first : first + 2]
            if settings.preset.name == "balanced":
                used[module] = layout.target, plan_for(settings, layout).preset
            return real(*given, **more)

        monkeypatch.setattr(module, name, call)

    spy(pipeline, "Reconstructor", 0)
    spy(excerpt, "reconstruct", 1)
    spy(estimate, "reconstruct", 1)
    vsr("upscale", make_clip(tmp_path / "a.mkv", pan(2, (64, 96))), "b.mkv")
    vsr("preview", "a.mkv", "a.html", "--crop", "16x16+8+8")
    sizes, presets = zip(*used.values(), strict=True)
    assert len(set(sizes)) == 3 and presets[0] == presets[1] == presets[2]
    assert len(presets[0].schedule(2)[0].sigmas) == 5


@pytest.mark.parametrize(
    ("damage", "blur", "has_fields", "networks"),
    [
        (Damage((0.0,)), 0.38, False, ["full"]),
        (Damage((0.0,)), 0.9, False, ["full"]),
        (Damage((0.0,), 1.5), 0.38, False, ["full"]),
        (Damage((0.0,), 4.0), 0.38, True, ["full"]),
        (Damage((0.0,), 4.0), 0.38, False, ["full"]),
        (Damage((0.0,), 4.0, deblocked=True), 0.38, False, ["medium"]),
        (Damage((0.0,), 4.0, deblocked=True), 0.38, True, ["full"]),
        (Damage((0.0,), 1.5, deblocked=True), 0.38, False, ["full"]),
        (Damage((0.0,), 4.0, deblocked=True), 0.9, False, ["coarse"]),
        (Damage((0.0,), 4.0), 0.9, False, ["coarse"]),
        (Damage((3.0,)), 0.9, True, ["coarse"]),
    ],
)
def test_balanced_takes_a_smaller_network_for_worn_footage_and_best_never(damage, blur, has_fields, networks):
    def used(name):
        layout, findings = Layout((64, 64), (128, 128)), Findings(damage, Camera((0.38, blur)))
        stages = scene_stages(layout, make_settings(name).preset, slice(0, 1), findings, has_fields)
        return [network for placed in stages for network in placed.stage.filter.networks]

    assert used("balanced") == networks and used("best") == ["full"]


@pytest.mark.parametrize(
    ("noise", "prior", "is_filtered"), [(2, "learned", False), (6, "learned", True), (2, "classic", True)]
)
def test_only_faint_noise_in_soft_footage_is_left_to_the_network(monkeypatch, noise, prior, is_filtered):
    calls, real = [], denoise.denoise_each
    monkeypatch.setattr(denoise, "denoise_each", lambda *given: calls.append(given) or real(*given))
    list(
        upscale_frames(
            observe(drift(4, (64, 64)), 2, kernel=Kernel("gaussian", 2)),
            kernel="camera:0.9x0.38",
            denoise=noise,
            prior=prior,
        )
    )
    assert bool(calls) == is_filtered
