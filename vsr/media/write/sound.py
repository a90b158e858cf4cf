"""Whether a sound track is copied or converted, and to what."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import av
from av.container import InputContainer

from vsr.media.read.span import Span
from vsr.media.write import channels
from vsr.media.write.clocks import stamped_packets
from vsr.media.write.containers import AVI, Container
from vsr.media.write.listening import RUN_UP, Heard, SoundForm, note_changes
from vsr.reporting import SEMICOLON, Notice, looking

_BITS_A_CHANNEL = {"aac": 128_000, "libopus": 96_000}
_MOST_BITS_A_SAMPLE = 5
_LOSSLESS_SHARE = 0.6  # of PCM's size, for ordinary recordings
_DRIFT_OF_PCM = 0.01  # seconds that are left alone
_DRIFT = 0.04  # likewise where mending means to encode again. One lost packet stays under it, and is not noticed
_MOST_CREEP = 0.03  # as a share; more is no fault of a clock, and would change the pitch
_TV_RATES = 44100, 48000  # samples a second that every television takes
_DISC_PCM = ("pcm_dvd", "pcm_bluray")


@dataclass(frozen=True)
class Conversion:
    """What a sound track is encoded as."""

    encoder: str
    form: SoundForm
    deep: bool
    """Whether the source has more than 16 bits."""
    stretch: float = 0.0
    """The share by which it must last longer, on average, to stay in step with the picture."""

    @property
    def bit_rate(self) -> int:
        """0 for a lossless encoder."""
        each = min(_BITS_A_CHANNEL.get(self.encoder, 0), _MOST_BITS_A_SAMPLE * self.form.rate)
        return each * channels.count(self.form.layout)

    @property
    def bytes_a_second(self) -> float:
        """Roughly."""
        samples = self.form.rate * channels.count(self.form.layout)
        if self.encoder.startswith("pcm_"):
            bits = "".join(filter(str.isdecimal, self.encoder)) or "8"
            return samples * int(bits) / 8
        return self.bit_rate / 8 or samples * (3 if self.deep else 2) * _LOSSLESS_SHARE


def listen(file: InputContainer, span: Span, streams: Collection[int]) -> dict[int, Heard]:
    """Decode the span's part of some sound tracks. The file is read through, and of no use afterwards."""
    limit = math.inf if span.end is None else float(span.end - span.begin)
    heard = {index: Heard(limit) for index in streams}
    show, seconds = looking.get(), float(span.time(span.numbers.stop))
    for packet, time in stamped_packets(file, span, streams):
        show("sound", time / seconds)
        if time >= limit:
            continue
        if time > 0 or time + (packet.duration or 1) * float(packet.time_base) > -RUN_UP:
            heard[packet.stream.index].add(packet, time)
        else:
            note_changes(packet)
    return heard


class SoundChoices:
    """The ways to carry one track, as a file that has just been opened describes it."""

    def __init__(self, stream: Any, heard: Heard, container: Container, span: Span, for_tv: bool) -> None:
        decoder, self._for_tv = stream.codec_context, for_tv and "aac".startswith(container.sound)
        self._codec, self._deep = decoder.codec.canonical_name, decoder.format.bits > 16
        self._heard, self._container, self._span = heard, container, span
        self._stated = SoundForm(decoder.sample_rate, decoder.layout.name)
        forms = heard.lasting_forms or [self._stated]
        widest = max(forms, key=lambda form: channels.count(form.layout)).layout
        if not channels.has_places(widest) and channels.count(widest) == channels.count(self._stated.layout):
            widest = self._stated.layout  # the container may know more than the codec
        self._fullest = SoundForm(max(form.rate for form in forms), widest)

    @property
    def _changes(self) -> list[SoundForm]:
        """The forms that the track takes, if that is more than one. A header can state only one."""
        forms = list(self._heard.forms)
        stated = self._stated.rate, channels.count(self._stated.layout)
        if len(forms) == 1 and (forms[0].rate, channels.count(forms[0].layout)) != stated:  # it changed before the span
            forms.insert(0, self._stated)
        return forms if len(forms) > 1 else []

    @property
    def _is_pcm(self) -> bool:
        return self._codec.startswith("pcm_") and self._codec not in _DISC_PCM

    @property
    def _drifts(self) -> bool:
        """Whatever the container, editors and many players go by the samples, and ignore all times but the first."""
        return self._heard.drift > (_DRIFT_OF_PCM if self._is_pcm else _DRIFT)

    @property
    def _needs_start(self) -> bool:
        """AVI lacks even the first time: sound that does not start with the picture is padded or trimmed."""
        apart = abs(self._heard.start or 0) > 1 / self._span.source.rate / 2
        return self._container is AVI and (apart or self._span.late)

    @property
    def _stretch(self) -> float:
        heard = self._heard
        creeps = min(abs(heard.creep), heard.drift) > _DRIFT_OF_PCM and abs(heard.creep) < _MOST_CREEP * heard.seconds
        return heard.creep / heard.seconds if creeps else 0.0

    def _conversion(self, encoder: str, layout: str) -> Conversion:
        rates = sorted(av.Codec(encoder, "w").audio_rates or [self._fullest.rate])
        rates = list(_TV_RATES) if self._for_tv else rates
        rate = next((rate for rate in rates if rate >= self._fullest.rate), rates[-1])
        return Conversion(encoder, SoundForm(rate, layout), self._deep, self._stretch)

    def __iter__(self) -> Iterator[Conversion | None]:
        """Best first. None stands for copying."""
        container, layout, encoders = self._container, self._fullest.layout, self._container.sound_encoders
        copies = self._codec.startswith(container.sound)
        if self._for_tv:
            copies, encoders = self._codec == "aac", ("aac",)
        if copies and channels.survives_copying(layout, self._codec, container):
            cut_exactly = self._is_pcm and self._span.cut  # its packets can be long, and cutting them loses nothing
            if not (self._changes or self._drifts or self._needs_start or cut_exactly):
                yield None
            if self._is_pcm:
                encoders = (self._codec, *encoders)
        for encoder in encoders:
            if placed := channels.layout_for(layout, encoder, container):
                yield self._conversion(encoder, placed)
        for encoder in encoders if channels.has_places(layout) else ():
            if channels.layout_for(channels.WIDEST_USUAL, encoder, container):
                yield self._conversion(encoder, channels.WIDEST_USUAL)

    def notice(self, chosen: Conversion, track: str) -> Notice | None:
        old, new, codec = self._fullest.layout, chosen.form.layout, chosen.encoder
        if self._changes:
            forms = " and ".join(map(str, self._changes))
            cause, text = "changes", f"changes between {forms}, so it is converted to {codec} at {chosen.form}"
        elif self._drifts and chosen.stretch:
            cause = "drift"
            text = f"drifts from the picture, so it is converted to {codec} and stretched to stay in step"
        elif self._drifts and not self._is_pcm:
            cause, text = "gaps", f"has gaps or overlaps, so it is converted to {codec} to stay in step"
        elif codec != self._codec:
            cause, text = "container", f"is converted to {codec} for {'TV' if self._for_tv else self._container.label}"
        else:
            return None
        hint, values = "", {"track": track, "codec": codec, "cause": cause}
        if channels.routing(old, new) is None:
            text, hint = f"{text}, and its {old} is mixed into {new}", ".mkv keeps every channel"
        elif channels.count(new) > channels.count(old):
            text += f"; its {old} becomes {new} with silent channels, so that each stays in its place"
        return Notice("sound-converted", f"{track} {text}", hint, values, SEMICOLON)
