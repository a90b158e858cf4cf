"""One frame before and after, as the app shows it."""

import io
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from tests.clips import make_clip, pan
from vsr.geometry import Region
from vsr.media.read import video
from vsr.options import parse_options
from vsr.tools import excerpt
from vsr.tools.viewing import Viewing


def counted(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **more: calls.append(name) or real(*given, **more))
    return calls


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_a_view_is_what_the_command_makes(vsr, prior):
    Image.fromarray(pan(1, (24, 32))[0]).save("a.png")
    viewing = Viewing()
    for sharpness in (0.0, 1.0, -1.0):
        view = viewing.view("a.png", parse_options(sharpness=sharpness, prior=prior), None, None)
        vsr("upscale", "a.png", "b.png", "-y", "--sharpness", sharpness, "--prior", prior)
        assert np.array_equal(Image.open(io.BytesIO(view.after)), Image.open("b.png"))


def test_a_change_repeats_only_what_follows_from_it(tmp_path, monkeypatch):
    name, viewing = str(make_clip(tmp_path / "a.mkv", pan(60))), Viewing()
    listings, reconstructions = (
        counted(monkeypatch, video, "list_packets"),
        counted(monkeypatch, excerpt, "reconstruct"),
    )
    plain, sharp = (viewing.view(name, parse_options(sharpness=each), Fraction(1), None) for each in (0, 1))
    assert plain.after != sharp.after and plain.before == sharp.before and len(reconstructions) == 1
    assert viewing.view(name, parse_options(), Fraction(99), None).time == pytest.approx(59 / 25)
    assert (len(listings), len(reconstructions)) == (1, 2)
    make_clip(tmp_path / "a.mkv", pan(30, seed=1))
    assert viewing.view(name, parse_options(), Fraction(1), None).after != plain.after and len(listings) == 2


def test_a_part_is_brought_inside_the_cropped_picture(tmp_path):
    name, options = str(make_clip(tmp_path / "a.mkv", pan(2, (48, 64)))), parse_options(crop="40x32+8+4")
    view = Viewing().view(name, options, None, Region((30, 30), (2, 20)))
    assert (view.region, view.corner) == (Region((16, 20), (16, 20)), (4, 8))
    assert Image.open(io.BytesIO(view.after)).size == (40, 32)
