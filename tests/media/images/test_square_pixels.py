"""An anamorphic frame that is saved as a picture gets square pixels."""

from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from tests.clips import FAST, enlarge, make_clip, pan


def anamorphic(tmp_path, aspect):
    def shape(stream):
        stream.codec_context.sample_aspect_ratio = aspect

    return make_clip(tmp_path / "a.mp4", 3, options={"crf": "1"}, prepare=shape)


@pytest.mark.parametrize("name", ["frames/%d.png", "b.webp", "b.apng", "b.gif"])
@pytest.mark.parametrize(
    ("aspect", "options", "size"),
    [
        (Fraction(4, 3), {}, (128, 64)),
        (Fraction(8, 9), {"segment_frames": 2}, (96, 72)),
        (Fraction(4, 3), {"size": "120x"}, (120, 60)),
        (Fraction(8, 9), {"size": "x72"}, (96, 72)),
    ],
)
def test_frames_and_animations(tmp_path, name, aspect, options, size):
    assert "pictures have square pixels" in enlarge(anamorphic(tmp_path, aspect), tmp_path / name, **options)
    with Image.open(tmp_path / name.replace("%d", "1")) as image:
        assert image.size == size
        expected = Image.fromarray(pan(3)[0]).resize(size, Image.LANCZOS).convert("L")
        assert abs(np.asarray(image.convert("L"), float) - expected).mean() < (3 if name == "b.gif" else 1.2)


def test_a_size_that_is_given_whole_is_kept(tmp_path):
    assert "show them at 128x64" in enlarge(anamorphic(tmp_path, Fraction(4, 3)), tmp_path / "%d.png", size="96x64")
    assert Image.open(tmp_path / "1.png").size == (96, 64)


@pytest.mark.parametrize(("crop", "size"), [([], (256, 128)), (["--crop", "15x10+3+5"], (80, 40))])
def test_a_still(vsr, tmp_path, crop, size):
    vsr("still", anamorphic(tmp_path, Fraction(4, 3)), "b.png", "--at", "0", *crop, *FAST)
    assert Image.open(tmp_path / "b.png").size == size
