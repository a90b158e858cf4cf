"""Interlaced video: which rows were recorded, in which order, and in which parts of a file."""

import pickle
from fractions import Fraction

import av
import numpy as np
import pytest
from scipy.ndimage import shift

from tests.clips import beep, beep_times, decoded, enlarge, ffmpeg, flash_times, times_of
from tests.tapes import in_pairs, moments, progressive, same_pictures, tape, which, with_sound, woven
from vsr import InputError, OptionError
from vsr.media.read.fields import survey
from vsr.media.read.fields.arrays import field_pictures
from vsr.media.read.pipe import PipeSource
from vsr.media.read.reading import Reading
from vsr.media.read.sources import open_source

PLANES = moments(120)
VIDEO = in_pairs(range(24))


def assert_is_field(picture, truth, recorded):
    assert picture.parity == recorded
    np.testing.assert_array_equal(picture.planes[0][recorded::2], truth[recorded::2])
    assert abs(picture.planes[0].astype(float) - truth)[4:-4].mean() < 1.5


@pytest.mark.parametrize("mark", ["t", "b"])
@pytest.mark.parametrize("order", ["tff", "bff"])
def test_both_fields_come_in_their_true_order(tmp_path, order, mark):
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, VIDEO, order), 25, mark))
    first = int(order == "bff")
    assert (source.count, source.rate) == (12, 25)
    for picture in source.read():
        assert_is_field(picture, PLANES[2 * picture.number], first)
        assert_is_field(picture.second, PLANES[2 * picture.number + 1], 1 - first)
    assert "--field-rate" in str(source.notices[0])
    assert ("but moves" in str(source.notices[-1])) == (order[0] != mark)


def test_chroma_rows_belong_to_the_same_field(tmp_path):
    path = tape(tmp_path / "a.y4m", woven(PLANES, VIDEO), 25, "t")
    for stored, picture in zip(
        open_source(path, Reading(deinterlace="off")).read(), open_source(path).read(), strict=True
    ):
        np.testing.assert_array_equal(picture.planes[1][::2], stored.planes[1][::2])
        np.testing.assert_array_equal(picture.second.planes[2][1::2], stored.planes[2][1::2])


def test_field_rate_gives_each_field_its_own_time(tmp_path):
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, VIDEO), 25, "t"), Reading(field_rate=True))
    assert (source.count, source.rate, source.steady) == (24, 50, True)
    assert [source.time(number) for number in range(25)] == [Fraction(number, 50) for number in range(25)]
    for picture in source.read():
        assert_is_field(picture, PLANES[picture.number], picture.number % 2)
        assert picture.second is None


def test_progressive_pictures_that_are_marked_stay_whole_unless_asked(tmp_path):
    path = tape(tmp_path / "a.y4m", PLANES[:12], 25, "t")
    source = open_source(path)
    assert which(source.read(), PLANES) == list(range(12))
    assert {picture.parity for picture in source.read()} == {None}
    assert "its pictures are whole" in str(source.notices[0])
    assert {picture.parity for picture in open_source(path, Reading(deinterlace="on")).read()} == {0}
    assert "changes nothing" in str(open_source(path, Reading(field_rate=True)).notices[-1])


def test_pictures_that_lie_across_two_frames_are_matched(tmp_path):
    source = open_source(tape(tmp_path / "a.y4m", woven(PLANES, [(at, at + 1) for at in range(12)]), 25, "t"))
    assert which(source.read(), PLANES) == [None, *range(1, 12)]


def test_an_interlaced_ticker_over_progressive_pictures_is_not_left_combed(tmp_path):
    frames = [plane.copy() for plane in moments(20, (120, 96), seed=1, speed=4)]
    for frame, ticker in zip(frames, woven(moments(40, (120, 96)), in_pairs(range(40))), strict=True):
        frame[96:114] = ticker[96:114]
    assert {picture.parity for picture in open_source(tape(tmp_path / "a.y4m", frames, 25, "t")).read()} == {0}


def test_a_still_goes_by_its_mark(tmp_path):
    for mark, recorded in (("p", None), ("t", 0), ("b", 1)):
        source = open_source(tape(tmp_path / "a.y4m", PLANES[:1] * 6, 25, mark))
        assert [picture.parity for picture in source.read()] == [recorded] * 6


def test_unmarked_combing_is_removed_at_a_broadcast_height_and_named_at_others(tmp_path):
    tall = open_source(tape(tmp_path / "a.y4m", woven(moments(24, (480, 32)), VIDEO, "bff")))
    assert {picture.parity for picture in tall.read()} == {1}
    assert "not marked as interlaced" in str(tall.notices[0])
    small = tape(tmp_path / "b.y4m", woven(PLANES, VIDEO, "bff"))
    assert {picture.parity for picture in open_source(small).read()} == {None}
    assert "--deinterlace on" in str(open_source(small).notices[0])
    assert {picture.parity for picture in open_source(small, Reading(deinterlace="on")).read()} == {1}


@pytest.mark.parametrize("seed", range(4))
def test_noise_and_the_finest_detail_are_not_taken_for_fields(tmp_path, seed):
    rng = np.random.default_rng(seed)
    texture = rng.integers(16, 235, (600, 160), np.uint8)
    texture[::2] //= 1 + seed % 2  # stripes as fine as the rows
    frames = [texture[seed * at :, at:][:480, :64] for at in range(30)]
    source = open_source(tape(tmp_path / "a.y4m", frames))
    assert (which(source.read(), frames), source.notices) == (list(range(30)), [])


def test_doubled_rows_that_move_up_are_not_taken_for_fields(tmp_path):
    (texture,) = moments(1, (300, 32))
    frames = [texture[at : at + 240].repeat(2, axis=0) for at in range(20)]
    assert which(open_source(tape(tmp_path / "a.y4m", frames)).read(), frames) == list(range(20))


MIXED = progressive(range(30)) + in_pairs(range(30, 60)) + progressive(range(60, 80))


@pytest.mark.parametrize("field_rate", [False, True])
def test_mixed_material_is_read_part_by_part_and_alike_from_any_start(tmp_path, field_rate):
    plain = tape(tmp_path / "a.y4m", woven(PLANES, MIXED), 25, "t")
    ffmpeg("-i", plain, "-c:v mpeg2video -q:v 2 -g 6 -bf 2 -flags +ildct+ilme -vf setfield=tff", tmp_path / "a.vob")
    source = pickle.loads(pickle.dumps(open_source(tmp_path / "a.vob", Reading(field_rate=field_rate))))
    whole, each = list(source.read()), 2 if field_rate else 1
    fields = [picture.parity is not None for picture in whole[::each]]
    assert (len(whole), source.rate) == (65 * each, 25 * each)
    assert (any(fields[:30]), all(fields[30:45]), any(fields[46:])) == (False, True, False)
    assert source.notices[0].text.startswith(("23% of the video is interlaced", "25% of the video is interlaced"))
    assert "interlaced" not in [notice.code for notice in source.for_span(range(20)).notices]
    for start in range(0, len(whole), 2 * each + 1):
        assert same_pictures(source.read(start, start + 2), whole[start : start + 2])


def slowing_pan(path, slow_frames):
    """Where it is slow, a codec has wiped out the difference between a frame's two fields."""
    (texture,) = moments(1, (48, 400))
    steps = [2] * 24 + [0.4, 0] * slow_frames + [2] * 24
    planes = [shift(texture, (0, -at), order=1)[:, :64] for at in np.cumsum(steps)]
    return tape(path, woven(planes, in_pairs(range(len(planes)))), 25, "t")


def test_a_pan_that_slows_down_stays_interlaced(tmp_path):
    pictures = list(open_source(slowing_pan(tmp_path / "a.y4m", 40), Reading(field_rate=True)).read())
    assert [picture.parity for picture in pictures] == [0, 1] * 64


def test_it_stays_so_on_a_pipe_which_forgets(tmp_path):
    pictures = PipeSource(slowing_pan(tmp_path / "a.y4m", 200), Reading(field_rate=True)).read()
    assert [picture.parity for picture in pictures] == [0, 1] * 224


def test_whole_pictures_that_only_move_slowly_stay_whole(tmp_path):
    planes = [shift(PLANES[0], (0, -0.4 * at), order=1, mode="mirror") for at in range(30)]
    assert which(open_source(tape(tmp_path / "a.y4m", planes, 25, "t")).read(), planes) == list(range(30))


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("change", [10, 23])
@pytest.mark.parametrize("orders", [("tff", "bff"), ("bff", "tff")])
def test_moments_stay_in_order_where_the_field_order_changes(tmp_path, orders, change, marked):
    pairs = in_pairs(range(70))
    parts = [woven(PLANES, each, order) for each, order in zip((pairs[:change], pairs[change:]), orders, strict=True)]
    path = tape(tmp_path / "a.y4m", parts[0] + parts[1], 25, orders[0][0])
    if marked:
        path = tmp_path / "a.m2v"
        for part, order in zip(parts, orders, strict=True):
            coding = f"-c:v mpeg2video -q:v 2 -flags +ildct -vf setfield={order} -f mpeg2video -"
            with path.open("ab") as file:
                file.write(ffmpeg("-i", tape(tmp_path / "part.y4m", part, 25, order[0]), coding))
    source = open_source(path, Reading(field_rate=True))
    errors = [[abs(each.planes[0] - plane.astype(float)).mean() for plane in PLANES[:70]] for each in source.read()]
    assert np.argmin(errors, axis=1).tolist() == list(range(70))
    assert any(notice.code == "field-order" for notice in source.notices) != marked


def test_samples_find_fields_late_in_a_long_file_and_the_wait_is_announced(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "_SAMPLED", 30 * 48 * 64)
    monkeypatch.setattr(survey, "_LONG", 0)
    monkeypatch.setattr(survey, "BROADCAST_HEIGHTS", ())
    lines = []
    open_source(tape(tmp_path / "a.y4m", PLANES)).prepare(lines.append)
    assert not lines
    source = open_source(tape(tmp_path / "b.y4m", woven(PLANES, progressive(range(60)) + in_pairs(range(60, 120)))))
    source.prepare(lines.append)
    assert "looking through" in lines[0].text and "looks interlaced" in str(source.notices[0])


@pytest.mark.parametrize(("turn", "recorded"), [({"vflip": True}, 1), ({"hflip": True}, 0), ({"degrees": 90}, None)])
def test_recorded_rows_follow_a_turn(tmp_path, turn, recorded):
    ffmpeg(
        "-i",
        tape(tmp_path / "a.y4m", woven(PLANES, VIDEO), 25, "t"),
        "-flags +ildct -vf setfield=tff",
        tmp_path / "a.mp4",
    )
    with av.open(str(tmp_path / "a.mp4")) as old, av.open(str(tmp_path / "b.mp4"), "w") as new:
        stream = new.add_stream_from_template(old.streams[0], opaque=True)
        stream.set_display_rotation(turn.pop("degrees", 0), **turn)
        for packet in list(old.demux())[:-1]:
            packet.stream = stream
            new.mux(packet)
    assert {picture.parity for picture in open_source(tmp_path / "b.mp4").read()} == {recorded}


@pytest.mark.parametrize(
    ("size", "pix_fmt", "origin"), [("720x576", "yuv420p", (0.5, 0)), ("720x480", "yuv411p", (0, 0))]
)
def test_dv_has_its_bottom_field_first_and_its_chroma_in_place(tmp_path, size, pix_fmt, origin):
    rate = 25 if size == "720x576" else "30000/1001"
    ffmpeg(f"-f lavfi -i color=gray:{size}:{rate} -frames:v 2 -pix_fmt {pix_fmt}", tmp_path / "a.dv")
    source = open_source(tmp_path / "a.dv")
    assert (source.format.chroma.origin, next(source.read()).parity) == (origin, 1)


def test_a_job_at_field_rate_keeps_sync_across_segments_and_a_cut(tmp_path):
    planes = [np.full_like(plane, 235) if at == 31 else plane // 2 for at, plane in enumerate(PLANES)]
    video = tape(tmp_path / "a.y4m", woven(planes, in_pairs(range(50))), 25, "t")
    source = with_sound(tmp_path / "a.mkv", video, beep(1, 0.62))
    enlarge(source, tmp_path / "b.mkv", 1, field_rate=True, start=0.5, segment_frames=7, codec="ffv1")
    assert len(decoded(tmp_path / "b.mkv")) == 25
    np.testing.assert_allclose(np.diff(times_of(tmp_path / "b.mkv")), 0.02, atol=1e-6)
    np.testing.assert_allclose([flash_times(tmp_path / "b.mkv"), beep_times(tmp_path / "b.mkv")], 0.12, atol=0.002)


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_arrays_give_the_same_fields(order):
    frames, first = [[frame + np.float32(0.3)] for frame in woven(PLANES, VIDEO, order)], int(order == "bff")
    pictures, fields = list(field_pictures(frames, order)), list(field_pictures(frames, order, field_rate=True))
    assert [picture.number for picture in pictures + fields] == [*range(12), *range(24)]
    for number, field in enumerate(fields):
        assert_is_field(field, PLANES[number] + np.float32(0.3), (first + number) % 2)
        twin = pictures[number // 2].second if number % 2 else pictures[number // 2]
        np.testing.assert_array_equal(twin.planes, field.planes)
    with pytest.raises(OptionError, match="field order"):
        field_pictures(frames, "top")
    with pytest.raises(InputError, match="at least 16"):
        list(field_pictures([[np.zeros((2, 2))]], order))
