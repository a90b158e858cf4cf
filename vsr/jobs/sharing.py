"""How much quicker more cores make a job, as threads and as processes."""

import math

SERIAL_SHARE = 0.1
"""Of the work, that a process's threads do not share. The benchmark's section ``serial`` has most of it."""

_LEAST_CORES = 6  # fewer gain too little from processes to be worth their memory
_WORTH = 0.97  # of the time, that one more process must save


def time_share(cores: float, processes: int = 1, segments: int = 1, serial: float = SERIAL_SHARE) -> float:
    """A job's time against that on one core, by Amdahl's law. Processes take equal segments in whole rounds."""
    threads = cores / processes
    each = serial + (1 - serial) / threads if threads >= 1 else 1 / threads
    return each * math.ceil(segments / processes) / segments


def best_processes(cores: int, segments: list[range], most: int) -> int:
    """Each has two cores or more: one thread would leave a core idle while it waits for the decoder or the encoder."""
    best, count = 1, max(round(sum(map(len, segments)) / max(map(len, segments))), 1)
    for processes in range(2, min(cores // 2, most) + 1 if cores >= _LEAST_CORES else 0):
        if time_share(cores, processes, count) < _WORTH * time_share(cores, best, count):
            best = processes
    return best
