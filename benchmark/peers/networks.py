"""A published network on ncnn, on the CPU: its ``package`` and ``model``, ``frames`` (uint8 RGB) and ``threads`` in;
``frames`` and each one's ``seconds`` out."""

import sys
import time
from importlib.metadata import distribution

import ncnn
import numpy as np


def main() -> None:
    given = np.load(sys.argv[1])
    model = distribution(str(given["package"])).locate_file(f"{given['package']}/models/{given['model']}")
    net = ncnn.Net()
    net.opt.use_vulkan_compute, net.opt.num_threads = False, int(given["threads"])
    net.load_param(f"{model}.param")
    net.load_model(f"{model}.bin")
    frames, seconds = [], []
    for frame in given["frames"]:
        start = time.perf_counter()
        planes = np.ascontiguousarray(frame.transpose(2, 0, 1), np.float32) / 255
        with net.create_extractor() as extractor:
            extractor.input("data", ncnn.Mat(planes))
            result = np.array(extractor.extract("output")[1])
        frames.append(np.rint(np.clip(result, 0, 1) * 255).astype(np.uint8).transpose(1, 2, 0).copy())
        seconds.append(time.perf_counter() - start)
    np.savez(sys.argv[2], frames=frames, seconds=seconds)


if __name__ == "__main__":
    main()
