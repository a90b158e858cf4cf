"""Mutated records and segments give a result or a clear error."""

import json
import shutil
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.clips import PLAIN
from vsr import OutputError, Preset
from vsr.jobs.record import Choices, Record
from vsr.jobs.segments import Segment
from vsr.jobs.state import Folder
from vsr.jobs.stored_presets import rebuild, store
from vsr.options import parse_options
from vsr.reconstruct.presets import PRESETS

JOB = Path(__file__).parent / "releases" / "0.1.0" / "custom" / "out.y4m.vsr-job"
RECORD = Record.parse((JOB / "job.json").read_bytes())
ODD_VALUES = [None, True, -1, 0, 2**70, 0.5, "", "x", [], [[]], [None] * 3, {}, {"a": 1}]


def mutated(data, rng):
    data, at = bytearray(data), rng.integers(len(data))
    match rng.integers(3):
        case 0:
            data[at] ^= 1 << rng.integers(8)
        case 1:
            del data[at : at + rng.integers(1, len(data))]
        case 2:
            data[at:at] = rng.bytes(rng.integers(1, 9))
    return bytes(data)


def with_odd_parts(value):
    """Copies of a JSON value in which one part, at any depth, is something else or is missing."""
    yield from ODD_VALUES
    if isinstance(value, dict):
        for key, part in value.items():
            yield {other: each for other, each in value.items() if other != key}
            yield from ({**value, key: odd} for odd in with_odd_parts(part))
    elif isinstance(value, list):
        for at, part in enumerate(value):
            yield value[:at] + value[at + 1 :]
            yield from ([*value[:at], odd, *value[at + 1 :]] for odd in with_odd_parts(part))


@pytest.fixture
def segment(tmp_path):
    shutil.copytree(JOB, tmp_path, dirs_exist_ok=True)
    return Segment(tmp_path, RECORD.name, range(1, 5))


def test_any_change_to_a_segments_bytes_is_noticed(segment):
    assert segment.is_whole()
    whole, rng = segment.path.read_bytes(), np.random.default_rng(0)
    for keep in [0, len(whole) - 100] * 150:  # half of the changes fall on the table
        segment.path.write_bytes(whole[:keep] + mutated(whole[keep:], rng))
        assert not segment.is_whole()


def test_a_segment_whose_checksum_fits_is_still_checked(segment):
    whole = segment.path.read_bytes()
    end = len(whole) - 8 - struct.unpack("<I", whole[-8:-4])[0]
    accepted = 0
    for table in with_odd_parts(json.loads(zlib.decompress(whole[end:-8]))):
        packed = zlib.compress(json.dumps(table).encode())
        segment.path.write_bytes(
            whole[:end] + packed + struct.pack("<II", len(packed), zlib.crc32(whole[:end] + packed))
        )
        if segment.is_whole():
            accepted += 1
            frames = list(segment.frames())
            assert b"".join(frame.data + frame.alpha for frame in frames) == whole[:end]
            assert {frame.number for frame in frames} <= set(segment.numbers) and len(segment.table().faults) == 2
    assert accepted


@pytest.mark.parametrize(
    "record",
    [RECORD, Record.new(RECORD.work, parse_options(), Choices(4, 2, "camera:0.5", "learned"), {"full": "0" * 64})],
)
def test_a_mutated_record_is_read_or_refused(segment, record):
    rng, options, outcomes = np.random.default_rng(1), parse_options(), set()
    shapes = [json.dumps(each).encode() for each in with_odd_parts(record.stored)]
    for data in [*shapes, *(mutated(record.data, rng) for _ in range(300)), b"[" * 100_000]:
        (segment.folder / "job.json").write_bytes(data)
        try:
            found = Folder(segment.folder).begun()
        except OutputError as error:
            assert "--restart" in str(error)
            outcomes.add("refused")
            continue
        outcomes.add("read" if found else "torn")
        if found:
            assert isinstance(found.other_option(options) or found.other_work(record.work), str | None)
            assert found.other_weights({"full": "0" * 64}) in ([], ["full"])
            assert range(0, 9, found.choices.segment_frames)
    assert outcomes == {"read", "refused", "torn"}


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_rebuilt_from_its_json(name):
    mine = replace(PRESETS[name], name="mine")
    assert rebuild(json.loads(json.dumps(store(mine), allow_nan=False)), like=name) == mine
    assert store(PRESETS[name]) == name


def test_a_mutated_preset_is_rebuilt_or_not():
    outcomes = {type(rebuild(tree, like="fast")) for tree in with_odd_parts(store(PLAIN))}
    assert outcomes == {Preset, type(None)}


def test_a_preset_of_a_later_version_is_refused(segment):
    stored = Record.new(RECORD.work, parse_options(preset=PLAIN), Choices(4, 2, None, "learned"), {}).stored
    stored["options"]["preset"]["version"] += 1
    (segment.folder / "job.json").write_text(json.dumps(stored))
    with pytest.raises(OutputError, match="cannot read"):
        Folder(segment.folder).begun()


def test_an_earlier_presets_text_is_never_run(tmp_path):
    made = repr(str(tmp_path / "made"))
    for text in f"Preset(name='a', model=open({made}, 'w'))", f"Preset(name='a', model=open(file={made}, mode='w'))":
        record = Record.parse(
            json.dumps(RECORD.stored | {"preset, kernel or denoising": [text, 0, "builtin"]}).encode()
        )
        assert rebuild(record.options["preset"], like="fast") is None
    assert not list(tmp_path.iterdir())
