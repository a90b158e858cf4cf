"""The step that finds what is wrong with each scene."""

from collections.abc import Callable
from dataclasses import replace

from vsr.geometry import Layout
from vsr.reconstruct.findings import Damage
from vsr.reconstruct.prepare.compression import estimate_compression, is_deblocked, stored_lumas
from vsr.reconstruct.prepare.noise import estimate_noise, is_soft
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings
from vsr.reporting import once


class AssessDamage:
    """Measures noise and compression on a scene's opening. Noise that the user gave is taken as it is."""

    def reach(self, settings: Settings) -> int:
        return 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        return 0

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        if stream.settings.estimates_damage:
            return _Assessor(stream)
        sigma = stream.settings.denoise
        given = Damage(stream.layout.noise(0.0 if sigma == "auto" else sigma))
        return lambda scene: replace(scene, damage=given)


class _Assessor:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._key = stream.key  # it is evidence for the first scene alone
        self._compression = 0.0
        self._report = once(stream.report)

    def __call__(self, scene: Scene) -> Scene:
        layout, given = self._stream.layout, self._stream.settings.denoise
        colours = len(layout.samplings) - layout.alpha
        compression = self._estimate_compression(scene)
        if given == "auto":
            noise = estimate_noise(scene.opening, colours, self._stream.workers, compression)
        else:
            noise = layout.noise(given)
        planes = scene.opening[len(scene.opening) // 2].planes
        soft_chroma = len(planes) == colours == 3 and all(map(is_soft, planes[1:]))
        found = Damage(noise, compression, soft_chroma, is_deblocked(scene.opening, compression))
        # The user needs no word of the noise that they gave.
        for notice in (found if given == "auto" else replace(found, noise=(0.0,))).notices():
            self._report(notice)
        return replace(scene, damage=found)

    def _estimate_compression(self, scene: Scene) -> float:
        """A codec shows best in key frames. A scene that starts with none is taken to be as the one before."""
        key, self._key = self._key, None
        stored = stored_lumas([key, key.second] if key.second else [key]) if key else []
        found = estimate_compression(scene.opening, self._stream.workers, stored)
        if found or any(picture.quantiser for picture in scene.opening):
            self._compression = found
        return self._compression
