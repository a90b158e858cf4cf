import io
from itertools import count

import av
import numpy as np
import pytest
from PIL import Image

import vsr
from tests.scenes import drift, lanczos, observe, psnr, shrink, to_bytes
from vsr.compute.planes import padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.picture import Picture
from vsr.reconstruct.pipeline import reconstruct
from vsr.reconstruct.prepare.damage import estimate_damage
from vsr.reconstruct.settings import make_settings

TRUTH = drift(8, (192, 256))


def estimate(frames):
    return estimate_damage([[padded(frame)] for frame in frames[:5]], 1, Workers(1))


def score(frames, denoise):
    return psnr(vsr.upscale_frames(frames, 2, denoise=denoise, kernel="bicubic", threads=1), TRUTH)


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


@pytest.mark.parametrize("count", [1, 2, 5])
def test_clean_footage_shows_no_damage(count):
    found = estimate(observe(TRUTH[:count], 2))
    assert (found.noise, found.compression) == ((0,), 0)


@pytest.mark.parametrize("sigma", [5, 10, 20])
def test_noise_is_measured_between_bars(sigma):
    found = estimate([np.pad(frame, [(16, 16), (0, 0)], constant_values=16) for frame in observe(TRUTH, 2, sigma)])
    assert found.noise[0] == pytest.approx(sigma, rel=0.15)


def test_noise_is_measured_in_a_still():
    assert estimate(observe(TRUTH[:1], 2, 15)).noise[0] == pytest.approx(15, rel=0.2)


def test_auto_is_as_good_as_the_true_sigma():
    frames = observe(TRUTH, 2, 8)
    assert score(frames, "auto") > max(score(frames, 8) - 0.2, score(frames, "off") + 3)


def test_compression_is_graded_and_fitted_loosely():
    light, heavy = (h264(observe(TRUTH, 2), crf) for crf in (18, 25))
    assert 0 < estimate(light).compression < estimate(heavy).compression
    plain = psnr([lanczos(frame, 2) for frame in heavy], TRUTH)
    assert score(heavy, "auto") > max(score(heavy, "off"), plain) + 0.1


def test_jpeg_damage_is_found():
    memory = io.BytesIO()
    Image.fromarray(observe(TRUTH[:1], 2)[0]).save(memory, "jpeg", quality=50)
    assert estimate([np.array(Image.open(memory))]).compression > 2


def test_each_scene_is_judged_and_reported():
    frames, lines = observe(TRUTH[:3], 2) + observe(drift(3, (192, 256), seed=4), 2, 10), []
    layout = Layout((96, 128), (192, 256))
    assert (
        len(
            list(
                reconstruct(
                    map(Picture, ([f] for f in frames), count()),
                    layout,
                    make_settings("fast", "bicubic"),
                    report=lines.append,
                )
            )
        )
        == 6
    )
    assert "clean input" in lines[0]
    assert any(f"noise of about {level} levels" in lines[1] for level in (9, 10, 11))


def test_soft_chroma_is_interpolated_better_than_it_is_fitted():
    y, x = np.mgrid[:192, :256]
    tint = np.stack([20 * np.sin(x / 19), 15 * np.sin(y / 23), 20 * np.cos((x + y) / 29)], axis=2)
    truth = [frame[..., None] + tint for frame in TRUTH[:4]]
    frames = [to_bytes(shrink(frame, 2)) / 255 for frame in truth]
    auto, off = (np.array(list(vsr.upscale_frames(frames, denoise=mode))) * 255 - truth for mode in ("auto", "off"))
    assert (auto[..., 0] - auto[..., 2]).std() < 0.97 * (off[..., 0] - off[..., 2]).std()
