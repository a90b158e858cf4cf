from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import vsr
from benchmark import artwork
from benchmark.cases import with_date, woven
from benchmark.codecs import Codec, deinterlaced
from benchmark.data import read_planes
from tests.scenes import lanczos, psnr, to_bytes
from vsr.errors import OptionError
from vsr.geometry import Axis, Layout
from vsr.observation.blur import Blur
from vsr.observation.camera import Camera, parse_kernel
from vsr.observation.resampling import Kernel
from vsr.picture import Picture, Quantiser
from vsr.reconstruct.prepare.measure import camera_notice, measure_camera
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings
from vsr.reporting import ignore

PHOTO = data.astronaut() @ (0.299, 0.587, 0.114)  # not among the pictures that were fitted on
TRUTH = [PHOTO[200 + shift :, 60 + 3 * shift :][:240, :320] for shift in range(3)]
LAYOUT = Layout((120, 160), (240, 320))


def film(text, truth=TRUTH, noise=0.0):
    camera, random = Camera.parse(text), np.random.default_rng(0)
    down, across = (camera.along(way).shrink(Axis(side // 2, side, 2)) for way, side in enumerate(truth[0].shape))
    sampled = (down @ frame @ across.T for frame in truth)
    return [to_bytes(camera.sharpen(frame + random.normal(0, noise, frame.shape))) for frame in sampled]


def pictures(frames, **known):
    return [Picture([frame], number, **known) for number, frame in enumerate(frames)]


def measure(*runs, learned=True, **known):
    return measure_camera((pictures(frames, **known) for frames in runs), LAYOUT, learned)


def upscale(frames, report=ignore, **options):
    settings = make_settings(threads=1, **options)
    return [planes[0].copy() for planes in reconstruct(pictures(frames), LAYOUT, settings, report=report)]


def fine_detail(frames):
    return np.std(np.diff(np.array(frames, float), 2, axis=2))


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("text", ["camera:0.38", "camera:0.25", "camera:0.65", "camera:0.25:1", "camera:0.85x0.38"])
def test_the_camera_is_found(text, count, learned):
    found, true = measure(film(text, noise=1)[:count], learned=learned), parse_kernel(text)
    assert all(0.7 * wanted < width < wanted + 0.1 for width, wanted in zip(found.blur, true.blur, strict=True))
    assert found.sharpening == pytest.approx(true.sharpening, abs=0.4)


@pytest.mark.parametrize("text", ["camera:0.65", "camera:0.25:1", "camera:0.85x0.38"])
def test_no_flags_beat_bicubic_and_the_notice_repeats_them(text):
    frames, lines = film(text), []
    results = upscale(frames, lines.append)
    assert psnr(results, TRUTH) > psnr(upscale(frames, kernel="bicubic"), TRUTH) + 1.5
    (line,) = lines
    np.testing.assert_array_equal(upscale(frames, kernel=line.values["kernel"]), results)


def test_too_little_to_go_by_means_bicubic():
    ramp = np.tile(np.arange(160, dtype=np.uint8), (120, 1))
    assert measure() == measure([], [ramp], [ramp[:3, :3]], [0 * ramp]) == Camera()
    assert measure_camera([pictures(film("camera:0.65"))], replace(LAYOUT, target=LAYOUT.source)) == Camera()


def test_the_notice_does_not_call_a_picture_sharp_for_want_of_evidence():
    coarse = {"quantiser": Quantiser(12, True, "mpeg4")}
    assert "cannot tell" in camera_notice(measure([np.zeros((120, 160))])).text
    assert "cannot tell" in camera_notice(measure(film("camera:0.38"), learned=False, **coarse)).text
    assert "is very sharp" in camera_notice(measure(film("camera:0.25"))).text


@pytest.mark.parametrize(
    "codec", [Codec.fixed("mpeg4", 6), Codec("libx264", {"crf": "25"}), Codec("libvpx-vp9", {"crf": "35", "b": "0"})]
)
def test_blur_is_seen_through_a_codec_that_states_nothing(tmp_path, codec):
    def blur(text):
        path = codec.write(tmp_path / "small.mkv", film(text, noise=2))
        return measure([planes[0] for planes in read_planes(path)]).blur

    assert min(blur("camera:0.7")) > 0.52 and max(blur("camera:0.38")) < 0.48


def test_what_is_out_of_focus_is_not_taken_for_the_camera():
    blurred = [gaussian_filter(frame, 3) for frame in TRUTH]
    background = [np.hstack([frame[:, :120], soft[:, 120:]]) for frame, soft in zip(TRUTH, blurred, strict=True)]
    sharp, defocused = film("camera:0.38"), film("camera:0.38", blurred)
    assert max(measure(film("camera:0.38", background)).blur) < 0.48
    assert measure(sharp, defocused, defocused, sharp, defocused) == measure(sharp)


def test_a_stream_keeps_its_camera_unless_its_first_scene_was_out_of_focus():
    sharp, soft, lines = film("camera:0.38"), [frame[::-1] for frame in film("camera:0.7")], []
    upscale(soft + sharp + soft, lines.append, preset="fast")
    assert [line.values["kernel"] for line in lines] == [str(measure(soft)), str(measure(sharp))]


def test_black_bars_are_not_measured():
    frames = film("camera:0.65")
    assert measure([np.pad(frame, 20) for frame in frames]).blur == pytest.approx(measure(frames).blur, abs=0.08)


@pytest.mark.parametrize("codec", [Codec("ffv1"), Codec("libx264", {"crf": "23"})])
@pytest.mark.parametrize("bordered", [False, True])
@pytest.mark.parametrize("text", ["camera:1.2x0.38:1x0:3", "camera:1.9x0.38:1x0:5", "camera:1.5x0.38"])
def test_a_tape_is_found_along_the_rows_alone(tmp_path, text, bordered, codec):
    frames, random = np.array(film(text), float), np.random.default_rng(0)
    if bordered:
        frames[..., :8] = frames[..., -10:] = 16
        frames[:, -8:] = random.integers(0, 256, (3, 8, 40)).repeat(4, axis=2)
    path = codec.write(tmp_path / "small.mkv", list(to_bytes(frames + random.normal(0, 2.5, frames.shape))))
    found, true = measure([planes[0] for planes in read_planes(path)]), Camera.parse(text)
    assert found.blur[1] == pytest.approx(true.blur[1], rel=0.25) and found.blur[0] < 0.55
    assert found.sharpening == pytest.approx(true.sharpening, abs=0.6)
    assert found.radius > 2.5 or not any(true.sharpening)


@pytest.mark.parametrize("radius", [2, 6])
def test_halos_of_any_radius_are_taken_out(radius):
    edge, camera = np.tile(np.repeat([80.0, 170], 160), (240, 1)), f"camera:1.2x0.38:1x0:{radius}"
    frames = film(camera, [edge])
    left, given = (
        gaussian_filter(each - edge, 2)[:, np.r_[:153, 167:320]]
        for each in (upscale(frames, kernel=camera)[0], lanczos(frames[0], 2))
    )
    assert np.abs(left).max() < 0.25 * np.abs(given).max()


def test_the_rule_reads_only_the_recorded_rows_of_a_field():
    frames = np.array(film("camera:0.65"))
    frames[:, ::2] = np.array(film("camera:0.25:1"))[:, ::2]
    assert measure(frames, learned=False, parity=1).blur == pytest.approx((0.38, 0.65), abs=0.12)
    assert measure(frames, learned=False, parity=0).sharpening == pytest.approx((0, 1), abs=0.4)


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_sharpness_is_a_dial_around_the_kernel(prior):
    frames = film("camera:0.38")
    details = [fine_detail(upscale(frames, kernel="box", sharpness=value, prior=prior)) for value in (-2, -1, 0, 1, 2)]
    assert (np.diff(np.log(details)) > 0.15).all()


@pytest.mark.parametrize("denoise", ["auto", "off"])
@pytest.mark.parametrize("kernel", ["gaussian:1.3", "gaussian:16", "camera:4x0.15"])
@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_no_kernel_makes_worms(kernel, denoise, prior):
    frames = film("camera:0.25", noise=3)
    results = upscale(frames, kernel=kernel, denoise=denoise, prior=prior)
    unlimited = replace(vsr.Preset.named("balanced"), model=Blur(0.65))
    worms = upscale(frames, preset=unlimited, denoise=denoise, prior="classic")
    assert fine_detail(results) < 0.5 * fine_detail(worms)
    assert psnr(results, TRUTH) > 20


def test_no_kernel_means_auto_unless_something_else_was_promised():
    own = replace(vsr.Preset.named("fast"), model=Kernel("box"))
    assert make_settings().measures_camera
    assert make_settings(kernel="auto", denoise="off").measures_camera
    for options in ({"denoise": "off"}, {"preset": own}, {"preset": "block-dct"}, {"measure": False}):
        assert not make_settings(**options).measures_camera


@pytest.mark.parametrize(
    "options", [{"sharpness": 2.1}, {"sharpness": np.nan}, {"sharpness": 1, "preset": "block-dct"}]
)
def test_a_sharpness_that_cannot_be_had_is_refused(options):
    with pytest.raises(OptionError, match="sharpness"):
        make_settings(**options)


def stamped(frames):
    dated = [with_date(frame) for frame in frames]
    return [np.hstack([np.full((120, 8), 16, np.uint8), frame[:, 8:]]) for frame in dated]


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize("codec", [Codec("ffv1"), Codec("libx264", {"crf": "20"})])
def test_a_date_stamp_is_not_measured(tmp_path, codec, learned):
    def camera(frames):
        return measure([planes[0] for planes in read_planes(codec.write(tmp_path / "a.mkv", frames))], learned=learned)

    frames = film("camera:0.7", noise=1)
    plain, dated = camera(frames), camera(stamped(frames))
    assert min(plain.blur) > Camera().blur[0]
    assert dated.blur + dated.sharpening == pytest.approx(plain.blur + plain.sharpening, abs=0.1)


def test_a_tape_is_found_in_a_copy_that_was_deinterlaced_and_compressed_again(tmp_path):
    truth = [PHOTO[200 + shift :, 60 + 3 * shift :][:240, :320] for shift in range(8)]
    frames = woven(film("camera:1.2x0.38:1x0:3", truth, noise=2))
    path = Codec.fixed("mpeg2video", 4, flags="+ildct+ilme").write(tmp_path / "a.mkv", frames, interlaced=True)
    Codec("libx264", {"crf": "26"}).write(path, deinterlaced(path, "send_field"))
    found = measure([planes[0] for planes in read_planes(path)])
    assert found.blur == pytest.approx((0.38, 1.2), abs=0.2) and found.sharpening[1] > 0.6


@pytest.mark.parametrize("draw", [artwork.line_art, artwork.screentone, artwork.pixel_art])
def test_artwork_is_never_worse_than_with_lanczos(draw):
    trial = artwork.trial(draw, seed=9)
    assert trial.score().psnr > trial.lanczos().psnr
