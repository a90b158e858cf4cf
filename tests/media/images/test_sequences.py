import pickle
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from vsr import InputError, OptionError
from vsr.media.convert import to_array
from vsr.media.images import image_target, open_images


def make(folder, *names, size=(8, 6)):
    folder.mkdir(exist_ok=True)
    for name in names:
        Image.effect_noise(size, 40).save(folder / name)
    return folder


def names(path):
    return [file.name for file in open_images(path).files]


@pytest.mark.parametrize("folder", ["plain", "100% [a-z] ünï 映像", pytest.param("a: b*", marks=pytest.mark.posix)])
@pytest.mark.parametrize("pattern", ["", "*", "f*.png", "f%d.png", "f[0-9]*.PNG"])
def test_natural_order_with_gaps_mixed_case_and_strays(tmp_path, folder, pattern):
    folder = make(tmp_path / folder, "f10.png", "f7.PNG", "f100.Png", "f9.png")
    for stray in "Thumbs.db", "._f8.png", ".DS_Store", "notes.txt":
        (folder / stray).write_text("not a picture")
    (folder / "f11.png").mkdir()
    assert names(folder / pattern) == ["f7.PNG", "f9.png", "f10.png", "f100.Png"]
    assert "skips 90" in str(open_images(folder / pattern).notices[0])


def test_previews_beside_the_frames_are_left_out_with_a_notice(tmp_path):
    make(tmp_path, "1.tga", "2.tga", "3.tga", "poster.jpg")
    assert names(tmp_path) == ["1.tga", "2.tga", "3.tga"]
    assert "such as poster.jpg, are left out" in str(open_images(tmp_path).notices[0])
    make(tmp_path, "1.jpg", "2.jpg")
    assert names(tmp_path) == ["1.jpg", "2.jpg", "poster.jpg"]


def test_a_padded_pattern_takes_only_its_own_frames(tmp_path):
    make(tmp_path, "5%_0998.png", "5%_10000.png", "5%_999.png", "5%_0997x.png", "other_0001.png")
    assert names(tmp_path / "5%_%04d.png") == ["5%_0998.png", "5%_10000.png"]


def test_names_that_look_like_patterns_are_plain(tmp_path):
    make(tmp_path, "a1.png", "a[1].png", "b%d.png", "b1.png", "[x] 1.png", "x 2.png")
    assert names(tmp_path / "a[1].png") == ["a[1].png"]
    assert names(tmp_path / "b%d.png") == ["b%d.png"]
    assert names(tmp_path / "[x] *.png") == ["[x] 1.png"]
    assert open_images(tmp_path / "b[1].png") is None


def test_no_frames_is_an_error_and_other_inputs_are_left_to_video(tmp_path):
    for pattern in "", "*.png", "missing/%03d.jpg":
        with pytest.raises(InputError, match=r"no PNG"):
            open_images(tmp_path / pattern)
    (tmp_path / "clip.mp4").write_bytes(b"\0\0\0 ftypisom")
    Image.new("L", (4, 4)).save(tmp_path / "moving.png", save_all=True, append_images=[Image.new("L", (4, 4), 9)])
    for name in "clip.mp4", "moving.png", "missing?.mp4":
        assert open_images(tmp_path / name) is None


@pytest.mark.parametrize("name", ["1.png", "3.png", "3.jpg"])
@pytest.mark.parametrize("fault", ["size", "empty", "text", "cut", pytest.param("link", marks=pytest.mark.posix)])
def test_a_bad_frame_is_named_before_any_is_read(tmp_path, name, fault):
    make(tmp_path, "2.png", "4.png", "5.png", size=(40, 40))
    bad = make(tmp_path, name, size=(40, 41) if fault == "size" else (40, 40)) / name
    data = bad.read_bytes()
    bad.write_bytes({"empty": b"", "text": b"hello", "cut": data[:-200]}.get(fault, data))
    if fault == "link":
        bad.unlink()
        bad.symlink_to("nowhere")
    with pytest.raises(InputError, match=name):
        open_images(tmp_path)


def test_frames_of_different_modes_share_the_widest_format(tmp_path):
    Image.new("L", (4, 4), 70).save(tmp_path / "1.png")
    Image.new("RGBA", (4, 4), (10, 20, 30, 40)).save(tmp_path / "2.png")
    Image.new("RGB", (4, 4), (255, 0, 0)).convert("P").save(tmp_path / "3.bmp")
    source = pickle.loads(pickle.dumps(open_images(tmp_path, Fraction(12))))
    colours = [to_array(picture.planes, source.format)[0, 0].tolist() for picture in source.read()]
    assert colours == [[70, 70, 70, 255], [10, 20, 30, 40], [255, 0, 0, 255]]
    assert [picture.number for picture in source.read(1, 2)] == [1]
    assert source.time(source.count) == Fraction(1, 4)


@pytest.mark.parametrize(
    ("destination", "expected"),
    [
        ("out", ["out/f7.JPG", "out/f10.png"]),
        ("v1.5/", ["v1.5/f7.JPG", "v1.5/f10.png"]),
        ("9%/%03d.tif", ["9%/001.tif", "9%/002.tif"]),
    ],
)
def test_output_names(tmp_path, destination, expected):
    source = open_images(make(tmp_path / "in", "f1.png", "f7.JPG", "f10.png"))
    target = image_target(f"{tmp_path}/{destination}", source, source.format, range(1, 3))
    assert [target.path(number) for number in (1, 2)] == [tmp_path / name for name in expected]


def test_outputs_that_are_not_sequences(tmp_path):
    source = open_images(make(tmp_path, "1.png", "2.png"))
    for name in "-", "out.mp4", "out.gif", "50%d.mkv":
        assert image_target(name, source, source.format, range(2)) is None
    for name in "50%darker.png", "my%20dog.png":
        assert image_target(name, source, source.format, range(1)).path(0).name == name
    with pytest.raises(OptionError, match="only one frame"):
        image_target("out.png", source, source.format, range(2))
    with pytest.raises(OptionError, match="does not write it"):
        image_target("out.heic", source, source.format, range(1))


def test_frames_from_several_folders_never_share_an_output(tmp_path):
    for folder in "take2", "take10":
        make(tmp_path / folder, "frame.png")
    source = open_images(tmp_path / "take*" / "frame.png")
    assert [file.parent.name for file in source.files] == ["take2", "take10"]
    with pytest.raises(OptionError, match="2 frames would be written"):
        image_target(tmp_path / "out", source, source.format, range(2))


def test_a_huge_picture_is_described_from_its_header_and_never_decoded(tmp_path):
    data = bytearray(make(tmp_path, "huge.bmp").joinpath("huge.bmp").read_bytes())
    data[18:26] = np.array([60000, 50000], "<i4").tobytes()
    (tmp_path / "huge.bmp").write_bytes(data)
    source = open_images(tmp_path / "huge.bmp")
    assert source.format.size == (50000, 60000)
    with pytest.raises(InputError, match="60000x50000"):
        next(source.read())
