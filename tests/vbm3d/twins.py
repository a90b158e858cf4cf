"""Plain NumPy twins of the filter's kernels."""

import numpy as np
from scipy.fft import dct

from vsr.vbm3d.matching import FRAME_SHIFT, OFFSET_MASK, ROW_SHIFT, ZERO


def groups_of(matches):
    """Each group as a list of (frame, y, x)."""
    corners = [(int(y), int(x)) for y in matches.rows for x in matches.columns]
    return [
        [
            (m >> FRAME_SHIFT, y + (m >> ROW_SHIFT & OFFSET_MASK) - ZERO, x + (m & OFFSET_MASK) - ZERO)
            for m in packed[:n]
        ]
        for (y, x), packed, n in zip(corners, matches.members.tolist(), matches.counts, strict=True)
    ]


def cut(frames, member, block):
    frame, y, x = member
    return frames[frame][y : y + block, x : x + block].astype(np.float64)


def match(frames, reference, step):
    """The group of one reference (frame, y, x). Ties go to the nearer frame, then to the nearer block."""
    centre, (height, width) = reference[0], frames[0].shape
    target, best, found = cut(frames, reference, step.block), {}, []
    for frame in sorted(range(len(frames)), key=lambda frame: abs(frame - centre)):
        if frame == centre or step.predict is None:
            (_, top, left), search = reference, step.search
        else:
            (_, top, left), search = best[frame + (1 if frame < centre else -1)], step.predict
        span, ranked = range(-search, search + 1), []
        for _, down, across in sorted((y * y + x * x, y, x) for y in span for x in span):
            member = (frame, top + down, left + across)
            if 0 <= member[1] <= height - step.block and 0 <= member[2] <= width - step.block:
                distance = np.sum((cut(frames, member, step.block) - target) ** 2)
                moved = (down != 0) + (across != 0) if frame != centre else 0
                ranked.append((distance + step.inertia * step.block**2 * moved, member))
        ranked.sort(key=lambda entry: entry[0])
        best[frame] = ranked[0][1]
        found += ranked[: step.per_frame if frame != centre else step.own if len(frames) > 1 else None]
    found.sort(key=lambda entry: entry[0])
    kept = [member for distance, member in found[: step.group] if distance <= step.cutoff * step.block**2]
    return kept[: 1 << len(kept).bit_length() - 1]


def haar(size):
    """The orthonormal Haar matrix, the mean first."""
    if size == 1:
        return np.ones((1, 1))
    return np.vstack([np.kron(haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])]) / np.sqrt(2)


def shrink(blocks, pilots, step, sigma):
    """A filtered group and its weight."""
    matrix, spectral, line = haar(len(blocks)), step.transform != "identity", np.eye(step.block)
    if spectral:
        line = dct(line, axis=0, norm="ortho") if step.transform == "dct" else haar(step.block)

    def spectrum(group):
        return np.tensordot(matrix, line @ group @ line.T, 1)

    level = sigma * step.factor
    if step.shrink == "hard":
        gains = 1.0 * (np.abs(spectrum(blocks)) > level)
    else:
        gains = spectrum(pilots) ** 2 / (spectrum(pilots) ** 2 + level**2)
    gains[(0, 0, 0) if spectral else 0] = 1
    result = np.tensordot(matrix.T, spectrum(blocks) * gains, 1)
    return line.T @ result @ line, 1 / np.sum(gains**2)


def aggregate(frames, pilots, groups, step, sigma):
    """All frames, from the groups of all of them."""
    sums, weights = np.zeros((2, len(frames), *frames[0].shape))
    window = np.outer(*[np.kaiser(step.block, step.taper)] * 2)
    for group in groups:
        stacks = [np.array([cut(source, member, step.block) for member in group]) for source in (frames, pilots)]
        blocks, weight = shrink(*stacks, step, sigma)
        for (frame, y, x), block in zip(group, blocks, strict=True):
            sums[frame, y : y + step.block, x : x + step.block] += weight * window * block
            weights[frame, y : y + step.block, x : x + step.block] += weight * window
    return sums / weights
