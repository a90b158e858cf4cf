"""The video files that vsr writes, and what each holds in a way that players accept."""

from dataclasses import dataclass
from pathlib import Path

from vsr.errors import OptionError

ANY = ("",)


@dataclass(frozen=True)
class Container:
    """Codecs are given by the start of FFmpeg's name for them."""

    label: str
    muxer: str
    sound: tuple[str, ...] = ()
    """Codecs that are copied."""
    sound_encoder: str | None = None
    """What other sound becomes."""
    subtitles: tuple[str, ...] = ()
    subtitle_encoder: str | None = None
    chapters: bool = False
    edit_lists: bool = False
    """Whether packets may come before time 0, unheard."""

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")


_APPLE = ("aac", "ac3", "eac3", "alac", "mp3")
_PCM = ("pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_alaw", "pcm_mulaw")
_BIG_PCM = ("pcm_s16be", "pcm_s24be", "pcm_s32be", "pcm_f32be")

MP4 = Container(
    "MP4", "mp4", (*_APPLE, "opus", "flac", "dts"), "aac", ("mov_text", "dvd_subtitle"), "mov_text", True, True
)
MOV = Container("MOV", "mov", (*_APPLE, *_PCM, *_BIG_PCM), "aac", ("mov_text",), "mov_text", True, True)
MKV = Container("MKV", "matroska", ANY, "flac", ANY, "ass", True)
WEBM = Container("WebM", "webm", ("opus", "vorbis"), "libopus", ("webvtt",), "webvtt", True)
AVI = Container("AVI", "avi", ("mp2", "mp3", "ac3", *_PCM), "pcm_s16le")
GIF = Container("GIF", "gif")
Y4M = Container("Y4M", "yuv4mpegpipe")

BY_EXTENSION = {
    ".mp4": MP4,
    ".m4v": MP4,
    ".mkv": MKV,
    ".mov": MOV,
    ".webm": WEBM,
    ".avi": AVI,
    ".gif": GIF,
    ".y4m": Y4M,
}


def container_for(path: Path) -> Container:
    """The container that a name's extension stands for."""
    if path.suffix.lower() not in BY_EXTENSION:
        raise OptionError(
            f"cannot tell what to write from the name {path}: end it in {', '.join(BY_EXTENSION)}, "
            "in an image extension such as .png, or in / for a folder of images"
        )
    return BY_EXTENSION[path.suffix.lower()]
