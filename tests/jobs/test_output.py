"""How large an output will be."""

import pytest

from tests.clips import beep, make_clip, pan
from vsr.geometry import Region
from vsr.jobs.output import estimate_bytes, plan_output
from vsr.media.read.sources import open_source
from vsr.media.read.span import Span
from vsr.media.write.encoding import Encoding
from vsr.picture import Picture


@pytest.mark.parametrize(
    ("name", "asked", "error"),
    [
        ("b.y4m", {}, 0.01),
        ("b.mkv", {"codec": "ffv1"}, 0.2),
        ("b.mp4", {"crf": 0}, 0.3),
        ("b.webp", {}, 0.2),
        ("b/", {}, 0.2),
    ],
)
def test_a_crop_of_a_few_frames_tells_the_size(tmp_path, name, asked, error):
    frames = pan(16, (128, 160))
    source = open_source(make_clip(tmp_path / "a.mkv", frames, codec="ffv1", sound=("pcm_s16le", beep(0.64, 0), 0)))
    output = plan_output(Span.of(source), f"{tmp_path}/{name}", source.format, Encoding(**asked))
    crop, layout = Region((16, 16), (96, 112)), source.format.layout(source.format.size)
    trial = [Picture(crop.cut(each.planes, layout), each.number) for each in source.read(4, 12)]
    estimate = estimate_bytes(output, trial)
    output.stream(source.read(), False, pytest.fail)
    written = [output.path] if output.path.is_file() else output.path.iterdir()
    assert estimate == pytest.approx(sum(path.stat().st_size for path in written), rel=error)
