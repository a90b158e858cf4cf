from fractions import Fraction

import av

from tests.clips import beep, make_clip
from tests.media.mutation import mutations
from vsr import OutputError
from vsr.media.write.matroska import ROOM, set_aspect


def test_a_damaged_file_is_rewritten_at_its_length_or_left_alone_with_an_error(tmp_path):
    def make_room(stream):
        stream.metadata["title"] = f"Tape{ROOM}"

    path = make_clip(tmp_path / "a.mkv", 1, codec="ffv1", sound=("ac3", beep(0.04, 0), 0), prepare=make_room)
    whole = path.read_bytes()
    set_aspect(path, (32, 48), Fraction(4, 3), webm=False)
    with av.open(str(path)) as file:
        assert (file.streams[0].sample_aspect_ratio, file.streams[0].metadata["title"]) == (Fraction(4, 3), "Tape")

    refused = 0
    for data in mutations(whole, 1000, within=600):
        path.write_bytes(data)
        try:
            set_aspect(path, (32, 48), Fraction(4, 3), webm=False)
        except OutputError:
            refused += 1
            assert path.read_bytes() == data
        assert path.stat().st_size == len(data)
    assert 100 < refused < 900
