"""The step that finds what is wrong with each scene. Importing this does not import Numba."""

from collections.abc import Callable
from dataclasses import replace

from vsr.compute.planes import padded
from vsr.geometry import Layout
from vsr.reconstruct.prepare.findings import Damage
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings


class AssessDamage:
    """Measures noise and compression on a scene's opening, or takes the noise that the user gave."""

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
        from vsr.reconstruct.prepare.damage import estimate_compression

        self._stream = stream
        self._compression = 0.0
        # The first scene has at least the compression that the key frame before the stream shows.
        self._of_key = estimate_compression([padded(stream.key.planes[0])], stream.workers) if stream.key else 0.0

    def __call__(self, scene: Scene) -> Scene:
        from vsr.reconstruct.prepare.damage import FAINT_COMPRESSION, estimate_damage

        layout = self._stream.layout
        colours = len(layout.samplings) - layout.alpha
        found = estimate_damage([picture.planes for picture in scene.opening], colours, self._stream.workers)
        # A codec shows best in key frames, and not every scene starts with one.
        seen, self._of_key = max(found.compression, self._of_key), 0.0
        if seen > min(self._compression, FAINT_COMPRESSION):
            self._compression = seen
        found = replace(found, compression=self._compression)
        self._stream.report(f"denoise auto: {found.describe()}")
        return replace(scene, damage=found)
