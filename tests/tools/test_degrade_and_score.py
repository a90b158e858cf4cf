import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, shift
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from benchmark.data import read_planes
from tests.clips import ENVIRONMENT, FAST, beep, beep_times, command, decoded, ffmpeg, make_clip, pan, times_of
from tests.scenes import psnr
from vsr.geometry import Layout
from vsr.observation.resampling import Kernel
from vsr.quality.metrics import quantise
from vsr.quality.resize import degrade


def save(folder, frames):
    Path(folder).mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(f"{folder}/{number}.png")
    return frames


def load(folder):
    return [np.asarray(Image.open(path)) for path in sorted(Path(folder).iterdir())]


def gray(count, size=(48, 60)):
    return [frame[..., 1].copy() for frame in pan(count, size)]


def scores(vsr, *arguments):
    return json.loads(vsr("score", *arguments, "--json").out)


def test_degrade_writes_what_the_benchmark_computes(vsr):
    truth = save("truth", gray(3))
    vsr("degrade", "truth", "small", "--scale", 3, "--kernel", "box", "--noise", 4, "--seed", 7)
    layout = Layout((16, 20), (48, 60))
    expected = [quantise(degrade([frame], layout, Kernel("box"), 4, 7, at)[0]) for at, frame in enumerate(truth)]
    assert np.array_equal(load("small"), expected)


@pytest.mark.parametrize("flags", ["--kernel gaussian:1.0 --sharpen 1", "--kernel camera:0.5:1"])
def test_degrade_makes_a_camcorder_that_sharpens_its_own_noise(vsr, flags):
    truth = save("truth", gray(2))
    vsr("degrade", "truth", "small", "--noise", 2, *flags.split())
    noisy = [
        degrade([frame], Layout((24, 30), (48, 60)), Kernel("gaussian", 1), 2, 0, at)[0]
        for at, frame in enumerate(truth)
    ]
    expected = [np.clip(2 * frame - gaussian_filter(frame, 1.0), 0, 255) for frame in noisy]
    assert np.abs(load("small") - np.array(expected)).max() < 0.6


@pytest.mark.parametrize("count", [4, 5])
def test_degrade_weaves_each_two_frames(vsr, count):
    save("truth", gray(count))
    vsr("degrade", "truth", "whole")
    vsr("degrade", "truth", "woven", "--interlace")
    whole, woven = np.array(load("whole")), np.array(load("woven"))
    assert np.array_equal(woven[:, ::2], whole[::2, ::2])
    assert np.array_equal(woven[:, 1::2], whole[[1, 3, 4][: len(woven)], 1::2])


def test_degrade_keeps_each_fields_colour_apart(vsr):
    save("truth", [np.full((32, 32, 3), colour, np.uint8) for colour in ((200, 40, 40), (40, 40, 200))])
    vsr("degrade", "truth", "small.y4m", "--interlace", "--pix-fmt", "yuv420p")
    ((_, cb, cr),) = read_planes(Path("small.y4m"))
    assert min(cb[1::2].min(), cr[::2].min()) > 190 and max(cb[::2].max(), cr[1::2].max()) < 128


def test_degrade_cannot_interlace_one_picture(vsr):
    save("truth", gray(1))
    assert "cannot be interlaced" in vsr("degrade", "truth/0.png", "small.png", "--tape", code=1).err


@pytest.mark.parametrize("tape", ["tape.mp4", "tape.y4m", "tape.mkv --codec ffv1"])
def test_degrade_makes_a_tape_that_upscale_finds_and_mends(vsr, tape):
    frames = save("truth", [data.astronaut()[150 + 2 * n :, 3 * n :][:320, :416] for n in range(8)])
    vsr("degrade", "truth", *tape.split(), "--tape", "--pix-fmt", "yuv420p")
    said = vsr("upscale", tape.split()[0], "large/", "--field-rate").err
    assert all(words in said for words in ("soft across", "halos", "colour bleeds", "slipped"))
    vsr("upscale", tape.split()[0], "plain/", "--field-rate", "--kernel", "bicubic")
    assert psnr(load("large"), frames) > psnr(load("plain"), frames) + 1


def test_degrade_blurs_across_and_down_apart(vsr):
    (truth,) = save("truth", [np.random.default_rng(0).integers(0, 256, (96, 96), np.uint8)])
    vsr("degrade", "truth", "small", "--kernel", "camera:1.5x0.5")
    blurred = gaussian_filter(shift(truth.astype(float), -0.5, mode="reflect"), (1, 3))[::2, ::2]
    assert np.abs(load("small")[0] - blurred)[4:-4, 4:-4].max() < 1.5


def test_degrade_keeps_times_and_sound_and_says_how_to_come_back(vsr):
    make_clip("truth.mkv", pan(4, (48, 70)), times=[0, 40, 200, 240], sound=("flac", beep(0.3, 0.1), 0))
    assert "--size 70x48" in vsr("degrade", "truth.mkv", "small.mkv").err
    assert decoded("small.mkv", "gray")[0].shape == (24, 36)
    assert times_of("small.mkv") == times_of("truth.mkv")
    assert beep_times("small.mkv") == pytest.approx([0.1], abs=0.002)
    assert "--size" not in vsr("degrade", "truth.mkv", "exact.mkv", "--codec", "ffv1").err
    assert decoded("exact.mkv", "gray")[0].shape == (24, 35)


def test_the_round_trip_beats_lanczos(vsr):
    make_clip("truth.mkv", [frame[::2, ::2].copy() for frame in pan(4, (96, 128))], codec="ffv1")
    vsr("degrade", "truth.mkv", "small.mkv", "--codec", "ffv1")
    vsr("upscale", "small.mkv", "large.mkv", "--codec", "ffv1", *FAST)
    mean = scores(vsr, "truth.mkv", "large.mkv", "--baseline", "small.mkv")["mean"]
    assert mean["psnr"] > mean["lanczos_psnr"] > 25


def test_scores_are_those_of_scikit_image_in_json_and_in_the_table(vsr):
    truth = save("truth", gray(3))
    result = save("result", [frame // step * step for frame, step in zip(truth, (4, 8, 16), strict=True)])
    pairs = [(first[5:-5, 5:-5], second[5:-5, 5:-5]) for first, second in zip(truth, result, strict=True)]
    psnr = [peak_signal_noise_ratio(*pair) for pair in pairs]
    ssim = [structural_similarity(*pair, gaussian_weights=True, use_sample_covariance=False) for pair in pairs]
    assert scores(vsr, "truth", "result", "--border", 5) == {
        "version": 1,
        "border": 5,
        "mean": pytest.approx({"psnr": np.mean(psnr), "ssim": np.mean(ssim)}),
        "frames": [pytest.approx({"frame": at + 1, "psnr": psnr[at], "ssim": ssim[at]}) for at in range(3)],
    }
    rows = [line.split() for line in vsr("score", "truth", "result", "--border", 5).out.splitlines()]
    assert rows[:2] == [["frame", "PSNR", "SSIM"], ["1", f"{psnr[0]:.2f}", f"{ssim[0]:.4f}"]]
    assert rows[4:] == [["mean", f"{np.mean(psnr):.2f}", f"{np.mean(ssim):.4f}"]]


def test_equal_frames_do_not_make_the_mean_infinite(vsr):
    truth = save("truth", gray(2))
    save("result", [truth[0], truth[1] ^ 1])
    found = scores(vsr, "truth", "result")
    assert found["frames"][0]["psnr"] is None
    assert found["mean"]["psnr"] == pytest.approx(20 * np.log10(255))
    assert scores(vsr, "truth", "truth")["mean"] == {"psnr": None, "ssim": pytest.approx(1)}


def test_range_and_matrix_are_not_counted_as_error(vsr):
    make_clip("truth.mkv", save("frames", pan(2)), codec="ffv1", pix_fmt="yuv444p")
    assert scores(vsr, "truth.mkv", "frames")["mean"]["psnr"] > 52
    assert scores(vsr, "frames", "truth.mkv")["mean"]["psnr"] > 52


def test_vmaf_is_reported_for_each_frame(vsr):
    truth = save("truth", gray(2, (64, 352)))
    save("result", [truth[0], truth[1] // 64 * 64])
    same, coarse = (frame["vmaf"] for frame in scores(vsr, "truth", "result", "--vmaf")["frames"])
    assert same == pytest.approx(97.43, abs=0.01) and coarse < 90  # the model's score for equal, motionless pictures
    assert "340x64 pixels" in vsr("score", "truth", "result", "--vmaf", "--border", 1, code=2).err


def test_a_pipe_is_scored_and_its_length_checked(tmp_path):
    truth = make_clip(tmp_path / "truth.mkv", 4, codec="ffv1")
    for frames, expected in (4, b"mean"), (3, b"- ends after 3 frames"):
        y4m = ffmpeg("-i", truth, f"-frames:v {frames} -f yuv4mpegpipe -")
        run = subprocess.run(command("score", truth, "-"), input=y4m, capture_output=True, env=ENVIRONMENT)
        assert expected in run.stdout + run.stderr and run.returncode == 4 - frames


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("score truth narrow", 1, "truth is 60x48, but narrow is 50x48"),
        ("score truth short", 1, "truth has 2 frames, but short has 1"),
        ("score narrow narrow --baseline truth", 1, "give the shrunk input"),
        ("score truth truth --border 19", 2, "from 0 to 18"),
        ("score truth missing.mp4", 1, "missing.mp4 does not exist"),
        ("score - -", 2, "only one input"),
        ("degrade truth truth -y", 1, "is the input"),
        ("degrade truth short", 1, "already exists"),
        ("degrade truth out --scale 0.5", 2, "from 1 to 16"),
        ("degrade truth out --noise nan", 2, "the noise must be"),
        ("degrade truth out --sharpen nan", 2, "from 0 to 4"),
        ("degrade truth out --kernel auto", 2, "name a kernel"),
        ("degrade truth out --kernel sharp", 2, "unknown kernel"),
    ],
)
def test_refusals_take_one_line(vsr, arguments, code, cause):
    save("truth", gray(2)), save("narrow", gray(2, (48, 50))), save("short", gray(1))
    printed = vsr(*arguments.split(), code=code)
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert not Path("out").exists() and np.array_equal(load("truth"), gray(2))
