"""What is put on the shelf, how its outputs are named, and what is wrong with its fields."""

import io
import json
import threading

import av
import numpy as np
import pytest
from PIL import Image

from tests.apps import until
from tests.clips import FAST, make_clip, pan
from vsr.cli.app.form import OF_ALL, OF_ONE_VIDEO
from vsr.cli.app.shelf import Shelf
from vsr.cli.app.turns import Overtaken, Turns
from vsr.media.ffmpeg import captured_log
from vsr.media.read.outline import Outline
from vsr.options import DECLARED, parse_options
from vsr.tools.excerpt import overview
from vsr.tools.viewing import Viewing


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / ".shelf.json")


def order_of(shelf, path, **changes):
    shelf.add([str(path)])
    id = shelf.described()["current"]
    shelf.change(id, changes)
    return shelf.orders([id])[0]


def labels(shelf):
    return [video["label"] for video in shelf.described()["videos"]]


def test_namesakes_get_outputs_of_their_own_also_after_one_has_left(shelf, vsr, tmp_path):
    (tmp_path / "more").mkdir()
    sources = [make_clip(tmp_path / name, 2) for name in ("zoo.avi", "zoo.mpg", "more/zoo.mpg")]
    orders = [order_of(shelf, source) for source in sources]
    assert [order.outputs[0].name for order in orders] == ["zoo_large.mp4", "zoo_mpg_large.mp4", "zoo_2_large.mp4"]
    vsr("upscale", sources[0], orders[0].outputs[0], *FAST)
    shelf.remove([order.video.id for order in orders])
    assert [order_of(shelf, source).outputs[0].name for source in sources[1::-1]] == [
        "zoo_mpg_large.mp4",
        "zoo_large.mp4",
    ]
    assert "has this name" in order_of(shelf, sources[1], name="Zoo_large").errors["name"]
    assert shelf.add([str(tmp_path)])[-1] == "passed over zoo_large.mp4: vsr has made it"


def test_a_folder_gives_its_subfolders_and_its_photographs(shelf, tmp_path):
    for name in "tapes/1994", "photos":
        (tmp_path / "all" / name).mkdir(parents=True)
    make_clip(tmp_path / "all" / "tapes" / "1994" / "a.avi", 2)
    for number, size in enumerate([(32, 48), (48, 32), (40, 40)]):
        Image.fromarray(pan(1, size)[0]).save(tmp_path / "all" / "photos" / f"{number}.jpg")
    shelf.add([str(tmp_path / "all")])
    assert labels(shelf) == ["0.jpg", "1.jpg", "2.jpg", "a.avi"]
    shelf.change(None, {"values": {"crf": "20"}})
    photo = order_of(shelf, tmp_path / "all" / "photos" / "1.jpg")
    assert (photo.outputs[0].name, photo.errors, photo.entries()[0].argv[3:]) == ("1_large.jpg", {}, ["--for", "tv"])


def test_what_is_set_for_one_video_stays_with_it(shelf, tmp_path):
    own = {
        "parts": [["0.04", "0.2"]],
        "values": {"stabilise": True, "field_rate": False, "title": "-y", "date": "1994"},
    }
    first = order_of(shelf, make_clip(tmp_path / "a.mkv"), **own)
    second = order_of(shelf, make_clip(tmp_path / "b.mkv"))
    flags = "--for tv --stabilise --no-field-rate --title -y --date 1994 --start 0.04 --duration 0.16"
    assert [" ".join(order.entries()[0].argv[3:]) for order in (first, second)] == [flags, "--for tv"]
    assert order_of(shelf, tmp_path / "a.mkv").video == first.video and labels(shelf) == ["a.mkv", "b.mkv"]


@pytest.mark.parametrize(("typed", "name"), [("party.mp4", "party"), (" party.MKV ", "party"), ("Mr. Li", "Mr. Li")])
def test_a_typed_extension_is_not_doubled(shelf, tmp_path, typed, name):
    assert order_of(shelf, make_clip(tmp_path / "a.mkv", 2), name=typed).outputs == [tmp_path / f"{name}.mp4"]


WRONG_FOR_ALL = [("crf", "high"), ("crf", "99"), ("crf", "nan"), ("codec", "best"), ("codec", "gif"), ("pix_fmt", "x")]
WRONG_FOR_ALL += [("encoder_options", "slow"), ("encoder_options", "a=b"), ("threads", "0"), ("threads", "1.5")]
WRONG_FOR_ALL += [("segment_frames", "-1"), ("sharpness", "9"), ("preset", "x"), ("boundary", "periodic")]
WRONG_FOR_ONE = [("crop", "left"), ("crop", "99x99+0+0"), ("date", "xmas"), ("denoise", "much"), ("kernel", "soft")]
WRONG_FOR_ONE += [("grain", "99"), ("fps", "18"), ("deinterlace", "yes")]


@pytest.mark.parametrize(
    ("field", "for_all", "own"),
    [(name, {"values": {name: value}}, {}) for name, value in WRONG_FOR_ALL]
    + [(name, {}, {"values": {name: value}}) for name, value in WRONG_FOR_ONE]
    + [("name", {}, {"name": name}) for name in ("", "a/b", ".a", "é" * 125, "a" * 250)]
    + [("start-0", {}, {"parts": [[start, ""]]}) for start in ("soon", "-1", "0:10")]
    + [("end-1", {}, {"parts": [["", ""], ["0.2", "0.1"]]}), ("size", {"purpose": "custom", "size": "x16"}, {})],
)
def test_a_wrong_value_is_blamed_on_its_own_field(shelf, tmp_path, field, for_all, own):
    shelf.change(None, for_all)
    order = order_of(shelf, make_clip(tmp_path / "a.mkv"), **own)
    assert list(order.errors) == [field] and field not in order.values and "Invalid value" not in order.errors[field]


def test_a_newer_request_ends_an_older_one_at_its_next_frame(tmp_path):
    name, options = str(make_clip(tmp_path / "a.mkv", 60)), parse_options(preset="fast")
    turns, viewing = Turns(), Viewing()
    frames = viewing.moving(name, options, None, None, turns.take("picture", name))
    first = next(frames)
    turns.take("plan", name)
    assert (first.count, first.time, next(frames).time) == (50, 0.4, 0.44)
    assert viewing.view(name, options, None, None, turns.take("picture", name)).after  # it need not wait for the frames
    with pytest.raises(Overtaken):
        next(frames)


def test_the_first_look_at_a_video_ends_when_another_is_asked_for(tmp_path):
    name, turns, viewing = str(make_clip(tmp_path / "a.mkv", 9)), Turns(), Viewing()
    turns.take("picture", "another")
    with pytest.raises(Overtaken), turns.about(name):
        viewing.view(name, parse_options(preset="fast"), None, None)


def test_a_request_that_waits_for_its_turn_gives_up_when_it_is_overtaken(tmp_path):
    name, options = str(make_clip(tmp_path / "a.mkv", 9)), parse_options(preset="fast")
    turns, viewing, began, may_end = Turns(), Viewing(), threading.Event(), threading.Event()
    slow = threading.Thread(
        target=viewing.view, args=(name, options, None, None, lambda: began.set() or may_end.wait())
    )
    slow.start()
    began.wait()
    older, _ = turns.take("picture", name), turns.take("picture", name)
    try:
        with pytest.raises(Overtaken):
            viewing.view(name, options, None, None, older)
    finally:
        may_end.set()
        slow.join()


@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [("a.gif", "gif", "rgb8"), ("a.ts", "mpeg2video", "yuv420p"), ("a.avi", "rawvideo", "bgr24")],
)
def test_any_kind_of_video_has_small_pictures(tmp_path, name, codec, pixels):
    outline = Outline.of(make_clip(tmp_path / name, 30, codec=codec, pix_fmt=pixels))
    for share in (0.05, 0.95):
        assert Image.open(io.BytesIO(overview(*outline.picture_at(share)))).size == (270, 180)


def test_the_small_pictures_are_of_the_stream_that_a_job_takes(tmp_path):
    path = tmp_path / "a.mkv"
    with av.open(path, "w") as file:
        streams = [file.add_stream("ffv1", 25, width=side, height=side, pix_fmt="gray") for side in (64, 32)]
        streams[1].disposition = av.stream.Disposition.default.value
        for stream in streams:
            frame = av.VideoFrame.from_ndarray(np.zeros((stream.height, stream.width), np.uint8), "gray")
            file.mux([*stream.encode(frame), *stream.encode()])
    outline = Outline.of(path)
    assert outline.picture_at(0)[1].size == outline.form.size == (32, 32)


def test_the_small_pictures_come_from_all_over_the_video(start, tmp_path):
    make_clip(
        tmp_path / "a.mkv", [frame // 8 + 2 * number for number, frame in enumerate(pan(100))], options={"g": "25"}
    )
    app = start("a.mkv")
    id, levels = app.shelf["current"], []
    for number in range(10):
        (tmp_path / "small.webp").write_bytes(app.request(f"{app.base}small/{id}/{number}")[1])
        levels.append(Image.open(tmp_path / "small.webp").convert("L").resize((1, 1)).getpixel((0, 0)))
    assert levels == pytest.approx([26 + 20 * number for number in range(10)], abs=6)
    frames = [
        json.loads(line)
        for line in app.request(f"{app.base}play", json.dumps({"video": id, "time": "1"}))[1].splitlines()
    ]
    assert [frame["time"] for frame in frames] == pytest.approx([1 + number / 25 for number in range(50)])
    assert app.ask("plan", video=id)["plan"]["height"] == 1080


def test_every_option_has_a_field_or_is_the_app_s_own():
    own = {"purpose", "scale", "size", "start", "duration", "overwrite", "restart", "workers", "scheduler"}
    assert sorted([*OF_ALL, *OF_ONE_VIDEO, *own]) == sorted(DECLARED)


def test_a_file_opens_while_another_is_being_read_through(tmp_path):
    """Reading through captures FFmpeg's log, as opening does."""
    source, found, before = make_clip(tmp_path / "a.ts", 20), [], av.logging.get_level()
    with captured_log(av.logging.ERROR):
        other = threading.Thread(target=lambda: found.append(Outline.of(source)), daemon=True)
        other.start()
        until(lambda: found)
        assert av.logging.get_level() == av.logging.ERROR
    assert av.logging.get_level() == before
