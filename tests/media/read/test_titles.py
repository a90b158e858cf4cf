"""A DVD's title is one input, however many files hold it."""

import numpy as np
import pytest

from tests.clips import beep, beep_times, decoded, enlarge, flash_times, flashing, make_clip
from tests.tapes import same_pictures
from vsr import InputError, OutputError
from vsr.media.read.sources import open_source


@pytest.fixture
def disc(tmp_path):
    """A title cut into three at odd bytes, beside its menus and the whole stream."""
    sound, options = ("ac3", beep(1.6, 1.2), 0), {"g": "9", "bf": "2", "b": "2M"}
    whole = make_clip(tmp_path / "whole.vob", flashing(40, 30), codec="mpeg2video", sound=sound, options=options)
    folder, data = tmp_path / "disc [1]" / "VIDEO_TS", whole.read_bytes()
    folder.mkdir(parents=True)
    third = len(data) // 3 + 7
    for part in range(3):
        (folder / f"VTS_01_{part + 1}.VOB").write_bytes(data[part * third :][:third])
    for name in ("VIDEO_TS.VOB", "VTS_01_0.VOB"):
        (folder / name).write_bytes(data)
    return folder


@pytest.mark.parametrize("name", [".", "..", "*.VOB", "vts_01_*.vob", "VTS_01_[1-3].VOB"])
def test_the_parts_are_the_whole_stream(tmp_path, disc, name):
    source, whole = open_source(disc / name), list(open_source(tmp_path / "whole.vob").read())
    assert (len(source.files), len(whole)) == (3, 40)
    assert all(same_pictures(source.read(start), whole[start:]) for start in (0, 13, 29))


@pytest.mark.posix
def test_a_job_keeps_sync_and_spares_every_part(tmp_path, disc):
    enlarge(disc, tmp_path / "b.mkv", segment_frames=16)
    assert len(decoded(tmp_path / "b.mkv")) == 40
    np.testing.assert_allclose(beep_times(tmp_path / "b.mkv"), flash_times(tmp_path / "b.mkv"), atol=0.01)
    (tmp_path / "link.mkv").symlink_to(disc / "VTS_01_3.VOB")
    with pytest.raises(OutputError, match="is the input"):
        enlarge(disc, tmp_path / "link.mkv", overwrite=True)


def test_what_is_not_one_whole_title_is_named(disc):
    assert "one of 3 parts" in str(open_source(disc / "VTS_01_1.VOB").notices[0])
    (disc / "VTS_02_1.VOB").write_bytes((disc / "VIDEO_TS.VOB").read_bytes())
    with pytest.raises(InputError, match=r"2 titles.*VTS_01_\*\.VOB.*VTS_02_1\.VOB"):
        open_source(disc)
    (disc / "VTS_01_2.VOB").unlink()
    with pytest.raises(InputError, match=r"part 2 of .* is missing"):
        open_source(disc / "VTS_01_*.VOB")
    with pytest.raises(InputError, match="no VOB file"):
        open_source(disc / "VTS_03_*.VOB")


def test_a_scrambled_disc_is_refused(tmp_path, disc):
    data = bytearray((tmp_path / "whole.vob").read_bytes())
    for at in range(2048, len(data), 4096):
        data[at + 20] |= 0x10
    (disc / "VTS_02_1.VOB").write_bytes(data)
    with pytest.raises(InputError, match=r"is scrambled.*decrypts nothing"):
        open_source(disc / "VTS_02_*.VOB")
