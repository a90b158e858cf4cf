"""The published methods as presets.

Each method's table holds what its paper states. The settings named ``_CHOSEN`` are those that the paper leaves open.
Sigmas are in 8-bit levels, and sizes in pixels.
"""

from dataclasses import replace

from vsr.observation.back_projection import BackProjection
from vsr.observation.block_dct import BlockDct
from vsr.observation.halving import Halving
from vsr.observation.wavelet import Wavelet
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.filters.colour_bm3d import ColourBm3d
from vsr.reconstruct.filters.extrema import Extrema
from vsr.reconstruct.presets.schedule import Preset, Schedule
from vsr.reconstruct.stage import Stage

_WHOLE_SCALES = range(2, 9)
_OCTAVES = {2: 1, 4: 2, 8: 3}
_TOLERANCE = 0.01  # 8-bit levels RMS: ends the work on blank planes, and on nothing that is still improving

# The match threshold, ``cutoff``, matters most: without one, about half of the gain from other frames is lost. It rises
# with sigma, since a tight one in the first stage leaves the input's pixel grid on strong edges.
# With so few blocks from each frame, groups have at most 16 members in the first stage and 32 later, where the paper
# allows 128. Twice as many take twice as long and gain up to 0.2 dB; later groups of 16 lose up to 0.4 dB.
# The grid of reference blocks moves with each matching, which is why so coarse a step does no harm.
_VIDEO_CHOSEN = Step(step=8, strength=1.1, taper=0, predict=2, own=4, per_frame=4, cutoff=20, cutoff_slope=0.2)
_FIRST_VIDEO_CHOSEN = replace(_VIDEO_CHOSEN, block=12, step=12, strength=1.8, per_frame=3, cutoff_slope=0.3)
_COLOUR_CHOSEN = Step(step=8, group=32, search=6, strength=1.1, taper=0, predict=2, own=8, per_frame=6)
# BM3D's usual threshold of 2.7 sigma costs about 0.1 dB on single frames, and 0.4 and 0.15 dB with the two wavelet
# presets. Its Kaiser window costs about 0.1 dB, so blocks are aggregated flat.
_STILL_CHOSEN = Step(strength=1.0, taper=0)
_WAVELET_CHOSEN = Step(strength=0.7, taper=0, group=32, search=9)
_ONE_STAGE_CHOSEN = replace(_WAVELET_CHOSEN, strength=1.4)
_STEPS_CHOSEN = {3: 3, 5: 4, 8: 6, 12: 8}  # between the reference blocks of a single frame, by block size
_REUSE_CHOSEN = 5  # iterations that share their matches: twice as fast as matching in each, for under 0.1 dB
_FIRST_VIDEO_REUSE_CHOSEN = 10


def _falling(*, first: float, fall: float, count: int) -> tuple[float, ...]:
    return tuple(round(first - fall * iteration, 6) for iteration in range(count))


def _single_frame(chosen: Step, block: int) -> Collaborative:
    return Collaborative(replace(chosen, block=block, step=_STEPS_CHOSEN[block]), reuse=_REUSE_CHOSEN)


def _block_dct_stage(scale: int, video: bool) -> Stage:
    """Table 1 of the paper, whose second column also serves every later stage."""
    if scale == 2:
        sigmas, block, window = _falling(first=60, fall=2.5, count=20), 12, 15
    else:
        sigmas, block, window = _falling(first=35, fall=1.5, count=20), 8, 25
    if not video:
        bm3d = _single_frame(replace(_STILL_CHOSEN, group=32, search=window // 2), block)
        return Stage(scale, bm3d, sigmas, tolerance=_TOLERANCE)
    chosen, reuse = (_FIRST_VIDEO_CHOSEN, _FIRST_VIDEO_REUSE_CHOSEN) if scale == 2 else (_VIDEO_CHOSEN, _REUSE_CHOSEN)
    vbm3d = Collaborative(replace(chosen, block=block, group=128, search=window // 2), radius=4, reuse=reuse)
    return Stage(scale, vbm3d, sigmas, tolerance=_TOLERANCE, planes="luma")


def _block_dct_colour(scale: int) -> Stage:
    """The paper has no colour. Chroma is grouped by the finished luma's likeness, and so needs little work."""
    sigmas = _falling(first=26, fall=3, count=8)
    vbm3d = Collaborative(_COLOUR_CHOSEN, radius=2, reuse=len(sigmas))
    return Stage(scale, vbm3d, sigmas, momentum=0.4, planes="colour")


def _block_dct(scale: int, video: bool) -> Schedule:
    stages = tuple(_block_dct_stage(size, video) for size in range(2, scale + 1))
    return (*stages, _block_dct_colour(scale)) if video else stages


def _alone(scale: int, method: Collaborative, sigmas: tuple[float, ...]) -> Stage:
    """A wavelet stage. It needs no neighbours, so each frame finishes before the next starts."""
    return Stage(scale, method, sigmas, stagger=len(sigmas), tolerance=_TOLERANCE)


# Table 3 of the paper.
_WAVELET = (
    _alone(2, _single_frame(_WAVELET_CHOSEN, block=3), _falling(first=35, fall=0.5, count=20)),
    _alone(4, _single_frame(_WAVELET_CHOSEN, block=5), _falling(first=25, fall=0.3, count=20)),
    _alone(8, _single_frame(_WAVELET_CHOSEN, block=8), _falling(first=25, fall=0.3, count=20)),
)


def _wavelet_one_stage(scale: int) -> Schedule:
    """One run of 30 iterations, whose blocks shrink after the seventh."""
    sigmas = _falling(first=20, fall=0.3, count=30)
    return (
        _alone(scale, _single_frame(_ONE_STAGE_CHOSEN, block=8), sigmas[:7]),
        _alone(scale, _single_frame(_ONE_STAGE_CHOSEN, block=5), sigmas[7:]),
    )


def _sr_bm3d(scale: int) -> Schedule:
    """Section 3 of the paper. Sigma falls from 12 to 1 times the scale, on a parabola that ends level.

    The one that starts level costs 0.3 dB.
    """
    hard = Step(block=8, step=7, group=16, search=29 // 2)
    wiener = Step(block=2 * scale, step=2 * scale - 2, group=32, search=39 // 2, transform="identity", shrink="wiener")
    sigmas = tuple(round(scale * (1 + 11 * (left / 39) ** 2), 6) for left in reversed(range(40)))
    return (Stage(scale, ColourBm3d(hard, wiener, reuse=_REUSE_CHOSEN), sigmas, stagger=len(sigmas), gain=1.75),)


# The method holds its own projections, so the engine's is turned off.
_EXTREMA = tuple(Stage(scale, Extrema(), sigmas=(0.0,), gain=0.0) for scale in _OCTAVES)

PUBLISHED = [
    Preset(
        "block-dct",
        BlockDct(),
        {scale: _block_dct(scale, video=True) for scale in _WHOLE_SCALES},
        stills={scale: _block_dct(scale, video=False) for scale in _WHOLE_SCALES},
        colour="joint",
    ),
    Preset("wavelet", Wavelet(), {scale: _WAVELET[:count] for scale, count in _OCTAVES.items()}),
    Preset("wavelet-one-stage", Wavelet(), {scale: _wavelet_one_stage(scale) for scale in _OCTAVES}),
    Preset("sr-bm3d", BackProjection(), {scale: _sr_bm3d(scale) for scale in _WHOLE_SCALES}, colour="joint"),
    Preset("extrema", Halving(), {scale: _EXTREMA[:count] for scale, count in _OCTAVES.items()}),
]
