import json
import sys

import numpy as np
import pytest
from PIL import Image
from skimage import color, data

from benchmark.__main__ import main
from benchmark.data import VID4, Data, read_planes, write_video, ycbcr
from benchmark.harness import SECTIONS, Section, peak_bytes
from benchmark.results import Table, keep, load
from benchmark.scores import score


@pytest.fixture
def sets(tmp_path):
    """A data folder of small pans."""
    pictures = {f"vid4/{name}": data.camera()[40 * n :] for n, name in enumerate(VID4)}
    for name, picture in {**pictures, "colour/foreman": data.astronaut()}.items():
        (tmp_path / name).mkdir(parents=True)
        for number in range(3):
            Image.fromarray(picture[100:148, 200 + number :][:, :48]).save(tmp_path / name / f"{number}.png")
    return tmp_path


def run(monkeypatch, folder, *arguments):
    monkeypatch.setattr(sys, "argv", ["benchmark", "--data", str(folder), "--out", str(folder / "out"), *arguments])
    return main()


def table(method, *rows):
    return Table("T", method, ["Name", "Figure:1"], 1, [list(row) for row in rows], ["today"] * len(rows))


def test_later_rows_replace_their_equals_and_join_the_others(tmp_path):
    keep(tmp_path, "s", table("m", ("a", 1.0), ("b", 2.0)))
    keep(tmp_path, "s", table("m", ("c", None), ("a", 3.26)))
    assert (
        "| Name | Figure |\n| --- | --- |\n| a | 3.3 |\n| b | 2.0 |\n| c |  |" in (tmp_path / "results.md").read_text()
    )
    keep(tmp_path, "s", table("another method", ("d", 4.0)))
    assert load(tmp_path, "s")["T"].rows == [["d", 4.0]]


def test_scores_are_taken_per_frame_on_rounded_output_inside_the_border():
    truth = [np.full((20, 20), 100, np.uint8)] * 2
    results = [np.pad(np.full((16, 16), level), 2) for level in (101.4, 89.6)]
    scores = score(truth, results, 2)
    assert scores.psnr == pytest.approx(20 * np.log10(255) - 10)
    assert scores.flicker == pytest.approx(11)


def test_colour_is_converted_as_scikit_image_does():
    picture = data.astronaut()[::16, ::16]
    np.testing.assert_allclose(np.moveaxis(ycbcr(picture), 0, 2), color.rgb2ycbcr(picture), atol=1e-9)


def test_luma_passes_the_encoder_unscaled(tmp_path):
    frames = [data.camera()[:36, number:][:, :50] for number in (0, 200)]
    np.testing.assert_array_equal(
        [planes[0] for planes in read_planes(write_video(tmp_path / "a.mp4", frames, 0))], frames
    )


def test_footage_has_the_size_asked_for_and_never_repeats_a_frame_at_once(sets):
    frames = Data(sets).footage(70, 20, 9)
    assert np.shape(frames) == (9, 70, 20, 3)
    assert np.diff(np.array(frames, int), axis=0).any(axis=(1, 2, 3)).all()


@pytest.mark.skipif(sys.platform == "win32", reason="needs getrusage")
def test_peak_memory_is_that_of_the_child_alone():
    assert 80e6 < peak_bytes("-c", "x = b'1' * 100_000_000") - peak_bytes("-c", "pass") < 120e6


def test_a_run_keeps_its_results_past_a_section_that_fails_or_lacks_data(sets, monkeypatch, capsys):
    monkeypatch.setitem(SECTIONS, "broken", Section(lambda run: 1 / 0, False))
    assert run(monkeypatch, sets, "--preset", "fast", "broken", "set5", "vid4") == 1
    assert "set5 is skipped" in capsys.readouterr().err
    rows = json.loads((sets / "out" / "vid4.json").read_text())["tables"][0]["rows"]
    means = {(scale, method): mean for scale, method, *_, mean in rows}
    assert means["x2", "fast"] > means["x2", "Lanczos"] > means["x2", "bicubic"] > means["x4", "bicubic"]
