"""Weights that are missing, damaged or changed are never used without a word."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from tests.clips import make_clip, pan
from vsr import VsrError, upscale_file, upscale_image
from vsr.learned import manifest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the package's weights, in their place."""
    monkeypatch.setattr(manifest, "FOLDER", shutil.copytree(manifest.FOLDER, tmp_path / "weights"))
    manifest.load.cache_clear()
    yield manifest.FOLDER
    manifest.load.cache_clear()


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def replacing(old, new):
    return lambda path: path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("full.npz", lambda path: path.unlink()),
        ("full.npz", flip_a_bit),
        ("full.npz", lambda path: shutil.copy(path.with_name("quick.npz"), path)),
        ("colour.npz", lambda path: path.write_bytes(b"")),
        ("estimator.npz", lambda path: path.write_bytes(path.read_bytes()[:1000])),
        ("full.json", lambda path: path.unlink()),
        ("full.json", lambda path: path.write_bytes(b"\xff\0")),
        ("full.json", lambda path: path.write_text("[]")),
        ("full.json", replacing('"format": 1', '"format": 2')),
        ("full.json", replacing('"unshuffle": 2', '"unshuffle": 4')),
        ("full.json", replacing('puts": 16', 'puts": 32')),
    ],
)
def test_one_line_names_the_file_and_the_remedy(vsr, tmp_path, folder, name, damage):
    make_clip(tmp_path / "a.mp4", pan(3))
    damage(folder / name)
    (line,) = vsr("upscale", "a.mp4", "b.mp4", code=1).err.splitlines()
    assert str(folder / name) in line and "install vsr again" in line and "--prior classic" in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mp4", "weights"]
    vsr("upscale", "a.mp4", "b.mp4", "--prior", "classic")


def test_arrays_get_the_same_error(folder):
    flip_a_bit(folder / "full.npz")
    with pytest.raises(VsrError, match=r"full\.npz is damaged"):
        upscale_image(pan(1)[0])


def retrain(folder, name):
    path, described = folder / f"{name}.npz", json.loads((folder / f"{name}.json").read_text())
    np.savez(path, **{key: 0.9 * array for key, array in manifest.load(name).weights.items()})
    described["sha256"] = hashlib.sha256(path.read_bytes()).hexdigest()
    (folder / f"{name}.json").write_text(json.dumps(described))
    manifest.load.cache_clear()


@pytest.mark.parametrize(("prior", "name", "says"), [(None, "full", 1), (None, "quick", 0), ("classic", "full", 0)])
def test_a_job_that_goes_on_with_other_weights_says_so(tmp_path, folder, prior, name, says):
    def stop(done, total):
        if done > 4:
            raise KeyboardInterrupt

    job, said = (make_clip(tmp_path / "a.mp4", pan(8)), tmp_path / "b.mp4"), []
    with pytest.raises(KeyboardInterrupt):
        upscale_file(*job, prior=prior, segment_frames=3, progress=stop)
    retrain(folder, name)
    upscale_file(*job, prior=prior, report=said.append)
    assert sum("other weights" in line for line in said) == says
    assert any(line.startswith("resuming") for line in said) and job[1].exists()
