"""The default preset on compressed and noisy input."""

from collections.abc import Iterator

from benchmark.data import VID4, read_planes, shrink, write_video
from benchmark.harness import Run, section
from benchmark.quality import BORDER, upscaled, vid4_clip
from benchmark.results import Table
from benchmark.scores import pooled, score
from vsr.quality.metrics import quantise

_FRAMES = 16


@section("compressed")
def compressed(run: Run) -> Iterator[Table]:
    """The gain over Lanczos on Vid4 after H.264, with no flags."""
    table = Table(
        "Compressed Vid4 at x2: gain over Lanczos in dB",
        f"The first {_FRAMES} frames, shrunk with bicubic, then encoded by libx264 with its default settings. Both "
        "methods enlarge the same decoded luma, vsr with no flags; a border of 8 is left out.",
        ["CRF", *VID4, "Mean", "PSNR", "SSIM:4", "Lanczos SSIM:4"],
    )
    for crf in (18, 23, 30):
        ours, plain = [], []
        for name in VID4:
            truth, low = vid4_clip(run.data, name, 2, _FRAMES)
            decoded = [planes[0] for planes in read_planes(write_video(run.scratch / "compressed.mp4", low, crf))]
            ours.append(score(truth, upscaled(decoded, 2, "balanced", kernel=None), BORDER))
            plain.append(score(truth, upscaled(decoded, 2, "Lanczos"), BORDER))
        ours.append(pooled(ours))
        plain.append(pooled(plain))
        gains = [own.psnr - other.psnr for own, other in zip(ours, plain, strict=True)]
        table.add(crf, *gains, ours[-1].psnr, ours[-1].ssim, plain[-1].ssim)
    yield table


@section("noisy")
def noisy(run: Run) -> Iterator[Table]:
    """Estimated noise against the true level, on Vid4 with none and with some."""
    table = Table(
        "Noisy Vid4 at x2: luma PSNR in dB",
        f"The first {_FRAMES} frames, shrunk with bicubic, with Gaussian noise, rounded to 8 bits; a border of 8 is "
        "left out. The true sigma of clean input is `--denoise off`.",
        ["Sigma", "Lanczos", "No flags", "True sigma", "Loss", "Largest loss of a clip", "No flags SSIM:4"],
    )
    for sigma in (0, 5, 15):
        plain, estimated, told = [], [], []
        for name in VID4:
            truth = run.data.clip(f"vid4/{name}", _FRAMES)
            low = [quantise(shrink(frame, 2, sigma, number)) for number, frame in enumerate(truth)]
            plain.append(score(truth, upscaled(low, 2, "Lanczos"), BORDER))
            estimated.append(score(truth, upscaled(low, 2, "balanced", kernel=None), BORDER))
            told.append(score(truth, upscaled(low, 2, "balanced", denoise=sigma or "off"), BORDER))
        worst = max(best.psnr - own.psnr for best, own in zip(told, estimated, strict=True))
        lanczos, auto, true = map(pooled, (plain, estimated, told))
        table.add(sigma, lanczos.psnr, auto.psnr, true.psnr, true.psnr - auto.psnr, worst, auto.ssim)
    yield table
