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
    sound_encoders: tuple[str, ...] = ()
    """What other sound becomes: the first that has a place for each of its channels."""
    subtitles: tuple[str, ...] = ()
    subtitle_encoder: str | None = None
    chapters: bool = False
    edit_lists: bool = False
    """Whether packets may come before time 0, unheard."""
    tags: bool = True

    def __reduce__(self) -> str:
        """They are compared by identity, so another process must get its own of the same name."""
        return self.label.upper()

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")


_APPLE = ("aac", "ac3", "eac3", "alac")
_PCM = ("pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_alaw", "pcm_mulaw")
_BIG_PCM = ("pcm_s16be", "pcm_s24be", "pcm_s32be", "pcm_f32be")

MP4 = Container(
    "MP4",
    "mp4",
    sound=(*_APPLE, "opus", "flac", "dts"),
    sound_encoders=("aac", "flac", "alac"),
    subtitles=("mov_text", "dvd_subtitle"),
    subtitle_encoder="mov_text",
    chapters=True,
    edit_lists=True,
)
MOV = Container(
    "MOV",
    "mov",
    sound=(*_APPLE, "mp3", *_PCM, *_BIG_PCM),  # QuickTime is reported to play MP3 here, and not in MP4
    sound_encoders=("aac", "pcm_s24le"),
    subtitles=("mov_text",),
    subtitle_encoder="mov_text",
    chapters=True,
    edit_lists=True,
)
MKV = Container(
    "MKV",
    "matroska",
    sound=ANY,
    sound_encoders=("flac", "wavpack"),
    subtitles=ANY,
    subtitle_encoder="ass",
    chapters=True,
)
WEBM = Container(
    "WebM",
    "webm",
    sound=("opus", "vorbis"),
    sound_encoders=("libopus",),
    subtitles=("webvtt",),
    subtitle_encoder="webvtt",
    chapters=True,
)
AVI = Container("AVI", "avi", sound=("mp2", "mp3", "ac3", *_PCM), sound_encoders=("pcm_s16le",))
GIF = Container("GIF", "gif", tags=False)
Y4M = Container("Y4M", "yuv4mpegpipe", tags=False)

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
            f"cannot tell what to write from the name {path}",
            hint=f"end it in {', '.join(BY_EXTENSION)}, in .webp or .apng for an animation, "
            "in an image extension such as .png, or in / for a folder of images",
        )
    return BY_EXTENSION[path.suffix.lower()]
