"""Images through the whole job."""

import numpy as np
import tifffile
from PIL import ExifTags, Image

from tests.clips import enlarge, pan


def test_alpha_is_enlarged_with_no_dark_fringe(tmp_path):
    y, x = np.mgrid[-12:12, -12:12]
    disc = np.where((x * x + y * y < 64)[..., None], np.uint8([255, 200, 100, 255]), np.uint8(0))
    Image.fromarray(disc).save(tmp_path / "in.png")
    enlarge(tmp_path / "in.png", tmp_path / "out.png")
    result = np.asarray(Image.open(tmp_path / "out.png"), int)
    assert abs(result[..., 3].mean() - disc[..., 3].mean()) < 2 and result[0, 0, 3] == 0
    assert np.abs(result[result[..., 3] > 16][:, :3] - [255, 200, 100]).max() <= 2


def test_steps_finer_than_eight_bits_survive(tmp_path):
    ramp = np.broadcast_to(np.arange(30000, 30240, 10, np.uint16)[:, None], (16, 24, 3))
    tifffile.imwrite(tmp_path / "in.tif", ramp, photometric="rgb")
    enlarge(tmp_path / "in.tif", tmp_path / "out.tif")
    row = tifffile.imread(tmp_path / "out.tif")[16, :, 1]
    np.testing.assert_allclose(row[8:-8], (29997.5 + 5 * np.arange(48))[8:-8], atol=4)


def test_a_folder_keeps_its_names_and_formats_and_comes_out_upright(tmp_path):
    (tmp_path / "in").mkdir()
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    formats = {"f2.JPG": "JPEG", "f10.webp": "WEBP", "f11.png": "PNG"}
    for name, frame in zip(formats, pan(3, (16, 24)), strict=True):
        Image.fromarray(frame).save(tmp_path / "in" / name, exif=exif)
    enlarge(tmp_path / "in", tmp_path / "out")
    results = {path.name: Image.open(path) for path in (tmp_path / "out").iterdir()}
    assert {name: image.format for name, image in results.items()} == formats
    assert {(image.size, image.getexif().get(ExifTags.Base.Orientation)) for image in results.values()} == {
        ((32, 48), None)
    }
