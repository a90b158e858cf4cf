"""Clips whose sound is a tone for each channel, and what can be heard in a result."""

from fractions import Fraction

import av
import numpy as np

from tests.clips import pan

LOW = 70  # hertz, for the channel that codecs keep only bass in


def pitches(layout):
    """Each channel's place and tone."""
    places = [channel.name for channel in av.AudioLayout(layout).channels]
    return {place: LOW if place == "LFE" else 400 + 200 * index for index, place in enumerate(places)}


def tones(layout, seconds, rate=48000):
    time = np.arange(round(seconds * rate)) / rate
    samples = np.stack([0.2 * np.sin(2 * np.pi * pitch * time) for pitch in pitches(layout).values()], axis=1)
    frame = av.AudioFrame.from_ndarray(samples.astype(np.float32).reshape(1, -1), "flt", layout)
    frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), 0
    return frame


def toned_clip(path, codec, layout, *, rate=48000, seconds=0.32, start=0, video="mpeg4", size=(16, 16)):
    with av.open(str(path), "w") as file:
        picture = file.add_stream(video, 25, height=size[0], width=size[1], pix_fmt="yuv420p")
        sound = file.add_stream(codec, rate, layout=layout)
        packets = []
        for number, array in enumerate(pan(round(25 * seconds), size), round(25 * start)):
            frame = av.VideoFrame.from_ndarray(array, "rgb24")
            frame.pts = number
            packets += picture.encode(frame)
        frame = tones(layout, seconds, rate)
        frame.pts = round(start * rate)
        packets += [*picture.encode(), *sound.encode(frame), *sound.encode()]
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


class Sound:
    """The first sound track of a file, as a player that trusts its header would play it."""

    def __init__(self, path):
        with av.open(str(path)) as file:
            stream = file.streams.audio[0]
            self.codec, self.rate, self.layout = stream.codec_context.name, stream.rate, stream.layout.name
            floats = av.AudioResampler("flt")
            frames = [plain for frame in file.decode(stream) for plain in floats.resample(frame)]
        self.samples = np.concatenate([frame.to_ndarray()[0] for frame in frames]).reshape(
            -1, frames[0].layout.nb_channels
        )
        self.seconds = len(self.samples) / self.rate

    def spectra(self, start, length=0.1):
        part = self.samples[round(start * self.rate) :][: round(length * self.rate)]
        return abs(np.fft.rfft(part, axis=0)) * 2 / len(part)

    def pitches(self, start, length=0.1):
        """The tone of each channel that is not silent, by its place. Unnamed channels are in the usual order."""
        layout = self.layout if av.AudioLayout(self.layout).channels[0].name != "NONE" else f"{self.samples.shape[1]}c"
        found = zip(av.AudioLayout(layout).channels, self.spectra(start, length).T, strict=True)
        return {place.name: round(levels.argmax() / length) for place, levels in found if levels.max() > 0.02}
