import io

import av
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import vsr
from tests.scenes import drift, lanczos, observe, psnr, shrink, to_bytes
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.media.read.quantiser import jpeg_quantiser
from vsr.observation.resampling import Kernel
from vsr.picture import Picture, Quantiser
from vsr.reconstruct.prepare.compression import estimate_compression, is_deblocked, stated_error
from vsr.reconstruct.prepare.noise import estimate_noise
from vsr.reconstruct.reconstructor import reconstruct
from vsr.reconstruct.settings import make_settings

TRUTH = drift(8, (192, 256))
CLEAN = observe(TRUTH, 2)


def pictures(frames, **known):
    return [Picture([padded(frame)], number, **known) for number, frame in enumerate(frames)]


def noise(frames):
    return estimate_noise(pictures(frames[:5]), 1, Workers(1))[0]


def compression(frames, **known):
    return estimate_compression(pictures(frames[:5], **known), Workers(1))


def score(frames, denoise):
    return psnr(vsr.upscale_frames(frames, 2, kernel="bicubic", denoise=denoise, threads=1), TRUTH)


def h264(frames, crf):
    memory, (height, width) = io.BytesIO(), frames[0].shape
    with av.open(memory, "w", format="mp4") as file:
        stream = file.add_stream("libx264", 25, {"crf": str(crf), "threads": "1"}, width=width, height=height)
        for frame in frames:
            planes = np.vstack([frame, np.full((height // 2, width), 128, np.uint8)])
            file.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        file.mux(stream.encode())
    with av.open(io.BytesIO(memory.getvalue())) as file:
        return [frame.to_ndarray()[:height] for frame in file.decode(video=0)]


def jpeg_file(frame, quality):
    memory = io.BytesIO()
    Image.fromarray(frame).save(memory, "jpeg", quality=quality)
    return memory.getvalue()


def jpeg(frame, quality):
    return np.array(Image.open(io.BytesIO(jpeg_file(frame, quality))))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_clean_footage_shows_no_damage(count):
    assert (noise(CLEAN[:count]), compression(CLEAN[:count])) == (0, 0)


def test_aliasing_is_not_noise():
    assert noise(observe(TRUTH, 3, kernel=Kernel("gaussian", 0.7))) == 0


@pytest.mark.parametrize("sigma", [5, 10, 20])
def test_noise_is_measured_between_bars(sigma):
    frames = [np.pad(frame, [(16, 16), (0, 0)], constant_values=16) for frame in observe(TRUTH, 2, sigma)]
    assert noise(frames) == pytest.approx(sigma, rel=0.2)


def test_noise_is_measured_in_a_still():
    assert noise(observe(TRUTH[:1], 2, 15)) == pytest.approx(15, rel=0.2)


def test_coarse_grain_is_noise_too():
    grain = gaussian_filter(np.random.default_rng(0).normal(size=np.shape(CLEAN)), (0, 0.8, 0.8))
    frames = list(to_bytes(CLEAN + 5 * grain / grain.std()))
    assert 5 < noise(frames) < 9
    assert score(frames, "auto") > score(frames, "off") + 1


def test_only_recorded_rows_show_noise():
    frames = np.array(CLEAN[:5])
    frames[:, 1::2] = np.array(observe(TRUTH[:5], 2, 20))[:, 1::2]
    found = [estimate_noise(pictures(frames, parity=rows), 1, Workers(1))[0] for rows in (0, 1)]
    assert found == pytest.approx([0, 20], rel=0.25)


def test_auto_is_as_good_as_the_true_sigma():
    frames = observe(TRUTH, 2, 8)
    assert score(frames, "auto") > max(score(frames, 8) - 0.2, score(frames, "off") + 3)


@pytest.mark.parametrize("quality", [30, 60, 85])
def test_the_pixels_of_a_jpeg_show_what_its_table_states(quality):
    stated = stated_error(jpeg_quantiser(jpeg_file(CLEAN[0], quality)))
    assert compression([jpeg(CLEAN[0], quality)]) == pytest.approx(stated, rel=0.4)


def test_h264_is_graded_and_smoothed_with_any_noise_given():
    light, heavy = (h264(CLEAN, crf) for crf in (18, 25))
    assert 0 < compression(light) < compression(heavy)
    plain = max(score(heavy, "off"), psnr([lanczos(frame, 2) for frame in heavy], TRUTH))
    assert min(score(heavy, "auto"), score(heavy, 0.1)) > plain + 0.1


@pytest.mark.parametrize("width", [8, 20, 24])
def test_black_bars_neither_pass_for_blocks_nor_hide_them(width):
    assert compression([np.pad(CLEAN[0], width, constant_values=16)]) == 0
    assert compression([jpeg(np.pad(CLEAN[0], width, constant_values=16), 30)]) > 4


def test_bars_may_leave_nothing_to_measure():
    assert compression([np.pad(CLEAN[0][:2], ((30, 30), (0, 0)))]) == 0


def test_the_quantiser_counts_unless_the_pixels_show_worse():
    fine, coarse = Quantiser(4, True, "mpeg4"), Quantiser(20, True, "mpeg4")
    assert 1.3 < compression(CLEAN, quantiser=fine) < 2.3 < 5 < compression(CLEAN, quantiser=coarse) < 8
    blocky = [jpeg(CLEAN[0], 30)]
    assert compression(blocky, quantiser=fine) == compression(blocky) > 4


@pytest.mark.parametrize(
    ("codec", "was_blocky", "wanted"),
    [("h264", False, True), ("vp9", False, True), ("mpeg4", False, False), (None, False, False), ("h264", True, False)],
)
def test_footage_is_deblocked_if_its_codec_does_that_and_no_earlier_blocks_show(codec, was_blocky, wanted):
    stored = pictures([jpeg(CLEAN[0], 30) if was_blocky else CLEAN[0]], quantiser=codec and Quantiser(8, True, codec))
    assert is_deblocked(stored, estimate_compression(stored, Workers(1))) == wanted


def test_each_kind_of_damage_is_reported_once():
    def notices(frames):
        lines, settings = [], make_settings("fast", "bicubic")
        list(reconstruct(pictures(frames), Layout((96, 128), (192, 256)), settings, report=lines.append))
        return [notice.code for notice in lines]

    noisy = [frame for seed in (4, 5) for frame in observe(drift(3, (192, 256), seed=seed), 2, 2 * seed)]
    assert notices(CLEAN[:3]) == []
    assert notices(CLEAN[:3] + noisy + [jpeg(CLEAN[0], 50)]) == ["noise", "compression"]


def test_soft_chroma_is_interpolated_better_than_it_is_fitted():
    y, x = np.mgrid[:192, :256]
    tint = np.stack([20 * np.sin(x / 19), 15 * np.sin(y / 23), 20 * np.cos((x + y) / 29)], axis=2)
    truth = [frame[..., None] + tint for frame in TRUTH[:4]]
    frames = [to_bytes(shrink(frame, 2)) / 255 for frame in truth]
    auto, off = (np.array(list(vsr.upscale_frames(frames, denoise=mode))) * 255 - truth for mode in ("auto", "off"))
    assert (auto[..., 0] - auto[..., 2]).std() < 0.97 * (off[..., 0] - off[..., 2]).std()


def squares(frames, share):
    """As Cinepak leaves them: so many of the blocks are painted with squares of 2x2 pixels."""
    coarse = np.random.default_rng(0).random((len(frames), 24, 32)).repeat(4, 1).repeat(4, 2) < share
    means = np.reshape(frames, (-1, 48, 2, 64, 2)).mean(axis=(2, 4)).repeat(2, 1).repeat(2, 2)
    return list(to_bytes(np.where(coarse, means, frames)))


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_squares_of_four_pixels_come_out_less_blocky_than_from_lanczos(prior):
    def steps(frames):
        """At the squares' borders, against those at their middles."""
        slopes = np.abs(np.diff(np.array(list(frames), float), axis=2))
        return slopes[..., 3::4].mean() / slopes[..., 1::4].mean()

    frames = squares(CLEAN, 0.4)
    assert steps(vsr.upscale_frames(frames, 2, prior=prior)) < steps(lanczos(frame, 2) for frame in frames)


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_a_codecs_checkerboard_is_not_raised_with_a_soft_cameras_detail(prior):
    board = np.indices(CLEAN[0].shape).sum(axis=0) % 2 * 2 - 1
    frames = [to_bytes(frame + 8 * board) for frame in observe(TRUTH, 2, kernel=Kernel("gaussian", 1.1))]
    told = [Picture([frame], number, Quantiser(6, True, "mpeg2video")) for number, frame in enumerate(frames)]
    settings = make_settings(kernel="camera:0.55", prior=prior)
    results = [planes[0].copy() for planes in reconstruct(told, Layout(board.shape, TRUTH[0].shape), settings)]
    ours, plain = (np.mean(each * lanczos(board, 2)) for each in (results, [lanczos(frame, 2) for frame in frames]))
    assert abs(ours) < plain
