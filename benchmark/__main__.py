"""Run sections of the benchmark, print their tables, and merge them into the output folder."""

import argparse
import pkgutil
import platform
import re
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import benchmark
from benchmark.data import Data, MissingData
from benchmark.harness import PRESETS, ROOT, SECTIONS, Run, Skip
from benchmark.results import keep, load
from vsr.compute.limits import available_cores


def _provenance() -> str:
    processor, commit = platform.processor() or platform.machine(), "unknown commit"
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with suppress(OSError, subprocess.CalledProcessError):
        commit = subprocess.check_output(["git", "-C", ROOT, "describe", "--always", "--dirty"], text=True).strip()
    return f"{time.strftime('%Y-%m-%d')}, {commit}, {processor}, {available_cores()} cores"


def _parse() -> argparse.Namespace:
    summaries = {name: (each.measure.__doc__ or "").partition("\n")[0] for name, each in SECTIONS.items()}
    listing = [f"  {name + '*' * SECTIONS[name].timed:14}{summary}" for name, summary in summaries.items()]
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        epilog="\n".join(["sections (* needs a machine that does nothing else):", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="which to run; by default all")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the test sets: see docs/benchmarks.md")
    parser.add_argument("--out", type=Path, metavar="DIR", help="for JSON and results.md; by default build/benchmark")
    parser.add_argument("--preset", action="append", choices=PRESETS, help="measure only this preset; may be repeated")
    parser.add_argument("--against", metavar="COMMIT", help="the earlier commit, for sections that compare with one")
    parser.add_argument("--quick", action="store_true", help="only check that the sections work, on very little data")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}: use {', '.join(SECTIONS)}")
    if options.data and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    return options


def main() -> int:
    for module in pkgutil.iter_modules(benchmark.__path__):
        if not module.name.startswith("_"):
            import_module(f"benchmark.{module.name}")
    options, provenance, failed = _parse(), _provenance(), []
    out = options.out or ROOT / "build" / "benchmark"
    out = out / "quick" if options.quick else out
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="vsr-benchmark-") as scratch:
        run = Run(
            Data(options.data, options.quick),
            out,
            Path(scratch),
            tuple(options.preset or PRESETS),
            options.quick,
            against=options.against,
        )
        for name in sorted(options.sections or SECTIONS, key=lambda name: name == "plot"):  # it draws the others
            start, titles = time.perf_counter(), []
            try:
                for table in SECTIONS[name].measure(run):
                    table.runs = [provenance] * len(table.rows)
                    keep(out, name, table)
                    titles.append(table.title)
                for title in dict.fromkeys(titles):
                    print(load(out, name)[title].markdown(), flush=True)
                print(f"{name} took {time.perf_counter() - start:.0f} s\n", file=sys.stderr)
            except (Skip, MissingData) as reason:
                print(f"{name} is skipped: {reason}\n", file=sys.stderr)
            except Exception:  # one section's fault must not cost the hours of the others
                traceback.print_exc()
                failed.append(name)
    print(f"Failed: {', '.join(failed)}" if failed else f"Results are in {out}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
