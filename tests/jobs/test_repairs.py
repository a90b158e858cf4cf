"""The repairs in whole jobs: segments, resuming, clusters, notices, previews and the library."""

import io
import json
import re
import weakref
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

import vsr as library
from tests.clips import PLAIN, decoded, enlarge, make_clip
from tests.films import dirty, filmed, flickering, panning, repairer_of, rms
from tests.scenes import to_bytes
from tests.tapes import in_pairs, tape, woven
from vsr.geometry import Region
from vsr.jobs import measuring
from vsr.media.read.fields.arrays import field_pictures
from vsr.options import parse_options
from vsr.reconstruct.repair.repairer import reach
from vsr.reconstruct.repair_settings import Repairs
from vsr.tools.viewing import Viewing

ALL = {"deflicker": "auto", "despot": "auto", "stabilise": True, "levels": True, "grain": 2}


def worn(count, size=(48, 64)):
    shaken = filmed(np.random.default_rng(0).normal(0, 0.8, (count, 2)), size=size)
    return list(map(to_bytes, dirty(flickering(shaken), specks=1)))


def in_rgb(frames):
    return [np.dstack([to_bytes(frame)] * 3) for frame in frames]


def test_no_segments_edge_shows(tmp_path, cluster_in_threads):
    source = tape(tmp_path / "a.y4m", worn(75), 25)
    enlarge(source, tmp_path / "whole.y4m", **ALL)
    enlarge(source, tmp_path / "parts.y4m", segment_frames=32, scheduler=cluster_in_threads, **ALL)
    assert decoded(tmp_path / "parts.y4m") == decoded(tmp_path / "whole.y4m")
    assert len(decoded(tmp_path / "whole.y4m")) == 75


@pytest.mark.parametrize("repair", [{"deflicker": "on"}, {"despot": "on"}, {"stabilise": True, "zoom": 1.05}])
def test_fields_are_mended_alike_from_any_start(repair):
    frames = woven(worn(116), in_pairs(range(116)))
    pictures = list(field_pictures(([frame] for frame in frames), "tff"))

    def middle(first, stop):
        repairer, _ = repairer_of(frames, **repair)
        (frame,) = repairer.mended(pictures[first:stop], range(29, 30))
        return frame.planes[0].tobytes(), frame.second.planes[0].tobytes(), list(repairer.moves)

    around = reach(Repairs(**repair))
    assert middle(0, 58) == middle(29 - around, 30 + around) != middle(29, 30)


def test_a_resumed_job_keeps_its_zoom_and_its_tone_and_refuses_other_repairs(tmp_path, monkeypatch):
    def interrupt(done, total):
        if done > 9:
            raise KeyboardInterrupt

    source, options = tape(tmp_path / "a.y4m", worn(16), 25), ALL | {"segment_frames": 8}
    (zoom,) = re.findall(r"enlarged by \d\.\d% more", enlarge(source, tmp_path / "whole.y4m", **options))
    with pytest.raises(KeyboardInterrupt):
        enlarge(source, tmp_path / "b.y4m", progress=interrupt, **options)
    with pytest.raises(library.VsrError, match="another --despot"):
        enlarge(source, tmp_path / "b.y4m", **options | {"despot": "off"})
    monkeypatch.setattr(measuring, "_zoom", lambda *given: 1.11)  # as a later release might
    monkeypatch.setattr(measuring, "one_tone", None)
    assert zoom in enlarge(source, tmp_path / "b.y4m", **options)
    assert decoded(tmp_path / "b.y4m") == decoded(tmp_path / "whole.y4m")


def test_flicker_and_dirt_are_named_only_if_they_are_there_and_will_stay(tmp_path):
    def named(frames, **options):
        said = enlarge(
            tape(tmp_path / "a.y4m", list(map(to_bytes, frames)), 25), tmp_path / "b.y4m", overwrite=True, **options
        )
        return re.findall(r"--(deflicker|despot) auto", said)

    clean = panning(24)
    assert named(clean) == [] and named(flickering(clean)) == ["deflicker"] and named(dirty(clean)) == ["despot"]
    assert named(dirty(flickering(clean)), deflicker="auto") == ["despot"]


def test_the_camera_is_measured_on_mended_pictures(tmp_path, monkeypatch):
    seen, clean, real = [], panning(12), measuring.measure_camera
    monkeypatch.setattr(measuring, "measure_camera", lambda runs, *more: real(seen.extend(runs) or seen, *more))
    source = tape(tmp_path / "a.y4m", list(map(to_bytes, dirty(clean))), 25)
    enlarge(source, tmp_path / "b.y4m", kernel="auto", despot="on")
    assert [len(run) for run in seen] == [3] * 4
    assert np.median([np.abs(each.planes[0] - clean[each.number]).max() for run in seen for each in run]) < 12


@pytest.mark.parametrize("preset", ["balanced", "block-dct"])
def test_the_reconstruction_does_not_bring_dirt_back(preset):
    clean = panning(6, size=(48, 64))

    def enlarged(frames, **more):
        return np.array(list(library.upscale_frames(map(to_bytes, frames), preset=preset, **more)), float)

    frames, truth = dirty(clean, specks=1), enlarged(clean)
    assert rms(enlarged(frames, despot="on") - truth) < 0.25 * rms(enlarged(frames) - truth)


def test_a_view_shows_what_the_job_makes(tmp_path):
    source = make_clip(tmp_path / "a.mkv", in_rgb(worn(30, (96, 128))), codec="ffv1", pix_fmt="bgr0")
    options = ALL | {"grain": 0, "preset": PLAIN, "denoise": "off"}
    enlarge(source, tmp_path / "b.mkv", codec="ffv1", **options)
    region, viewing = Region((8, 80), (32, 40)), Viewing()
    view, plain = (viewing.view(str(source), parse_options(**each), Fraction(3, 5), region) for each in (options, {}))
    after, before = (np.array(Image.open(io.BytesIO(each)), float) for each in (view.after, view.before))
    assert np.abs(after - region.scaled((2, 2)).of(decoded(tmp_path / "b.mkv", "rgb24")[15])).max() <= 2
    assert rms(after - before) > 10 and np.abs(before - np.array(Image.open(io.BytesIO(plain.before)))).max() <= 1


def test_a_preview_passes_the_repairs_on_to_its_command(vsr, tmp_path):
    tape(tmp_path / "a.y4m", worn(12), 25)
    said = vsr("preview", "a.y4m", "a.html", "--at", 0.2, "--crop", "16x16+8+8", "--stabilize", "--despot", "on").err
    page = (tmp_path / "a.html").read_text()
    assert "steadied" in said and "--stabilise" in page and "--despot on" in page


def test_a_still_and_an_image_are_repaired():
    clean, options = panning(7, size=(48, 64)), {"preset": PLAIN, "denoise": "off", "scale": 2}
    frames, truth = list(map(to_bytes, dirty(clean, specks=1))), library.upscale_image(to_bytes(clean[3]), **options)
    assert np.abs(library.upscale_still(frames, despot="on", **options) - truth.astype(int)).max() < 15
    assert rms(library.upscale_still(map(to_bytes, clean), grain=4, **options) - truth.astype(int)) == pytest.approx(
        4, abs=0.3
    )
    assert library.upscale_image(to_bytes(clean[3]), levels=True, **options).std() > 1.3 * truth.std()


def test_levels_leave_hdr_alone_and_say_so(tmp_path):
    def as_hlg(stream):
        stream.codec_context.color_trc = 18

    source = make_clip(tmp_path / "a.mkv", in_rgb(panning(3)), codec="ffv1", pix_fmt="yuv420p10le", prepare=as_hlg)
    assert "HDR, so its levels are left" in enlarge(source, tmp_path / "b.mkv", codec="ffv1", levels=True)
    enlarge(source, tmp_path / "c.mkv", codec="ffv1")
    assert decoded(tmp_path / "b.mkv") == decoded(tmp_path / "c.mkv")


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 1, 9), (5, 7, 3, 4), (2, 17, 33, 3)])
@pytest.mark.parametrize("fill", ["black", "noise"])
def test_any_stream_keeps_its_frames(shape, fill):
    frames = np.random.default_rng(0).random(shape, np.float32) * (fill == "noise")
    options = ALL | {"deflicker": "on", "despot": "on"}
    results = np.array(list(library.upscale_frames(frames, preset="fast", **options)))
    assert results.shape == (shape[0], 2 * shape[1], 2 * shape[2], *shape[3:]) and np.isfinite(results).all()


def test_a_caller_may_reuse_its_array():
    def reusing(frames):
        array = frames[0].copy()
        for frame in frames:
            array[...] = frame
            yield array

    frames = worn(8)
    one, other = (list(library.upscale_frames(each, preset=PLAIN, **ALL)) for each in (frames, reusing(frames)))
    assert np.array_equal(one, other)


def test_only_a_window_of_frames_is_held():
    repairer, pictures = repairer_of(
        [np.full((16, 16), at) for at in range(200)], **ALL | {"despot": "off", "deflicker": "off"}
    )
    frames = repairer.mended(pictures)
    given = [weakref.ref(next(frames).planes[0]) for _ in range(150)]
    assert 0 < sum(each() is not None for each in given) <= reach(repairer.repairs) + 1


def test_a_sequence_is_told_of_its_default_rate(vsr, tmp_path):
    for at, frame in enumerate(worn(2)):
        Image.fromarray(frame).save(tmp_path / f"{at}.png")

    def codes(*arguments):
        lines = vsr("upscale", *arguments, "--dry-run", "--json", "--preset", "fast").out.splitlines()
        return [json.loads(line).get("code") for line in lines]

    assert "default-rate" in codes("%d.png", "a.mp4")
    assert "default-rate" not in codes("%d.png", "a.mp4", "--fps", 18) + codes("%d.png", "large/")
