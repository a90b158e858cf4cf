"""When a part of a video was recorded, and where it lies on its tape."""

from collections.abc import Mapping
from datetime import datetime

from vsr.media.read.headers import avchd_date, dv_date, dv_timecode
from vsr.media.read.track import Track

_DATED = (0, 30, 300)  # frames into a part at which a tape's date is looked for; its first may be blank


def _packet_of(track: Track, frame: int) -> memoryview:
    packet = track.packet(int(track.index.places[frame]))
    return memoryview(b"" if packet is None else packet)


def recording_date(track: Track, frames: range) -> datetime | None:
    """What the camera noted beside the first of some frames."""
    if track.codec == "h264":
        return avchd_date(_packet_of(track, track.key_before(frames.start)))
    if track.codec == "dvvideo":
        dates = (dv_date(_packet_of(track, frames[later])) for later in _DATED if later < len(frames))
        return next(filter(None, dates), None)
    return None


def stated_timecode(*tags: Mapping[str, str]) -> str | None:
    return next((value for each in tags for key, value in each.items() if key.lower() == "timecode"), None)


def tape_timecode(track: Track) -> str | None:
    """That of DV's first frame. Programs that write DV count from zero, which tells nothing."""
    if track.codec != "dvvideo":
        return None
    found = dv_timecode(_packet_of(track, 0), ntsc=track.index.clock.rate > 25)
    return found if found and found.strip("0:;") else None
