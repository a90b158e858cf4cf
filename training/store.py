"""The files of a training run. Each gets its name only when it is whole, so a run can be interrupted anywhere."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from tqdm import tqdm


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_suffix(".part")
    part.write_bytes(content)
    part.replace(path)


def save(path: Path, value: Any) -> None:
    write(path, pickle.dumps(value))


def load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def path_of(folder: Path, number: int) -> Path:
    return folder / f"{number:05}.pickle"


def _make(make: Callable[[int], Any], path: Path) -> None:
    save(path, make(int(path.stem)))


def make_each(folder: Path, numbers: Sequence[int], make: Callable[[int], Any], processes: int) -> list[Path]:
    """The files that hold ``make(number)``. Those that are missing are made."""
    paths = [path_of(folder, number) for number in numbers]
    if missing := [path for path in paths if not path.exists()]:
        with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
            for _ in tqdm(pool.map(partial(_make, make), missing), folder.name, len(missing), mininterval=10):
                pass
    return paths
