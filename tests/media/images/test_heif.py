"""HEIC and AVIF stills. Pillow writes the AVIFs, and is the judge of how they should look."""

import struct

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms, ImageOps

from tests.clips import enlarge, pan
from tests.media.images.makers import ALPHA, Heic, box, colour_tags, purpose, read
from vsr import InputError
from vsr.media.images import open_images

PHOTO = pan(1, (100, 150))[0]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TAG = ExifTags.Base


def distance(one, other):
    assert one.shape == np.shape(other)
    return abs(one.astype(float) - other).mean()


@pytest.mark.parametrize(("pix_fmt", "most"), [("yuv444p", 1), ("yuv420p", 1.5)])
def test_tiles_are_put_together(tmp_path, pix_fmt, most):
    file = Heic()
    path = file.save(tmp_path / "a.heic", file.grid(PHOTO, colour_tags(), pix_fmt=pix_fmt))
    assert distance(read(path), PHOTO) < most
    assert not open_images(path).notices


def test_a_phones_photo_comes_out_whole_and_upright_with_its_tags(tmp_path):
    exif = Image.Exif()
    exif.update({TAG.Model: "Phone", TAG.Orientation: 6})
    file = Heic()
    main = file.grid(PHOTO[:64], colour_tags(12), box(b"colr", b"prof", PROFILE), box(b"irot", b"\3"))
    file.link(b"cdsc", file.add(b"Exif", (6).to_bytes(4) + exif.tobytes()), main)
    file.link(b"cdsc", file.add(b"mime", b"<x rating='5'/>", about=b"application/rdf+xml\0"), main)
    file.link(b"thmb", file.picture(PHOTO[:64, :64]), main)
    gain_map = purpose(b"urn:com:apple:photo:2020:aux:hdrgainmap")
    file.link(b"auxl", file.picture(PHOTO[:64, :64, 0], gain_map, pix_fmt="gray"), main)
    (notice,) = enlarge(file.save(tmp_path / "a.HEIC", main), tmp_path / "b.jpg", 1).splitlines()
    assert "gain map is dropped" in notice
    result = Image.open(tmp_path / "b.jpg")
    assert distance(np.asarray(result), np.rot90(PHOTO[:64], -1)) < 2
    assert (result.getexif()[TAG.Model], result.getexif().get(TAG.Orientation)) == ("Phone", None)
    assert (result.info["icc_profile"], result.info["xmp"]) == (PROFILE, b"<x rating='5'/>")


def test_alpha_is_cropped_and_mirrored_with_the_colour(tmp_path):
    alpha, file = PHOTO[:64, :100, 1], Heic()
    crop = box(b"clap", struct.pack(">8i", 61, 1, 40, 1, -19, 2, 2, 1))
    main = file.grid(PHOTO[:64, :100], colour_tags(), crop, box(b"imir", b"\1"))
    file.link(b"auxl", file.grid(alpha, purpose(ALPHA), pix_fmt="gray"), main)
    found, wanted = read(file.save(tmp_path / "a.heic", main)), np.dstack([PHOTO[:64, :100], alpha])[14:54, 70:9:-1]
    assert distance(found, wanted) < 1
    assert np.array_equal(found[..., 3], wanted[..., 3])


def test_ten_bits_and_hdr_tags_reach_a_png(tmp_path):
    ramp, file = np.broadcast_to(np.arange(30000, 34096, 64, np.uint16)[:, None], (64, 64, 3)), Heic()
    path = file.save(tmp_path / "a.hif", file.picture(ramp, colour_tags(9, 16), pix_fmt="yuv444p10le"))
    enlarge(path, f"{tmp_path}/out/", 1)
    assert len(np.unique(read(path)[..., 1])) > 60
    assert distance(read(tmp_path / "out" / "a.png"), ramp) < 160
    assert b"cICP\x09\x10\0\1" in (tmp_path / "out" / "a.png").read_bytes()


def test_missing_tiles_are_refused_and_further_pictures_announced(tmp_path):
    file = Heic()
    main = file.grid(PHOTO[:64, :100])
    file.picture(PHOTO[:64, :64])
    assert "only the main one" in str(open_images(file.save(tmp_path / "a.heic", main)).notices[0])
    file.links.clear()
    with pytest.raises(InputError, match="tiles are missing"):
        open_images(file.save(tmp_path / "a.heic", main))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_avif_shows_as_in_other_programs(tmp_path, orientation):
    exif = Image.Exif()
    exif.update({TAG.Artist: "Ann", TAG.Orientation: orientation})
    options = [
        {"subsampling": "4:4:4"},
        {"subsampling": "4:2:0", "range": "limited"},
        {"subsampling": "4:2:2", "alpha_premultiplied": True},
        {"subsampling": "4:0:0"},
    ][orientation % 4]
    pixels = np.dstack([PHOTO, PHOTO[::-1, :, 0] // 2 + 128])[:21, :35]
    Image.fromarray(pixels).save(tmp_path / "a.avif", exif=exif, quality=100, speed=10, **options)
    enlarge(tmp_path / "a.avif", tmp_path / "b.png", 1)
    result = Image.open(tmp_path / "b.png")
    wanted = ImageOps.exif_transpose(Image.open(tmp_path / "a.avif"))
    assert distance(np.asarray(result.convert("RGBA")), wanted.convert("RGBA")) < 1.5
    assert dict(result.getexif()) == {TAG.Artist: "Ann"}
