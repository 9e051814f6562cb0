"""Measures `harness bench` as the stream grows, and as workers are added.

python experiments/scaling.py rows [N ...]    one cell at 1, 10 and 100 million rows
python experiments/scaling.py jobs [SEEDS]    the quick suite with one worker and with two
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

import psutil

ONE_CELL = (
    "--dataset=drift",
    "--objective=kmeans",
    "--decay=poly:1",
    "--framework=stamped",
    "--coreset=sensitivity",
    "--seeds=1",
)


def measure(*options: str) -> tuple[float, float]:
    """Seconds, and the peak of the summed resident megabytes of the command and its workers."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harness", "bench", *options, f"--out={folder}/run"]
        environment = os.environ | {"HARNESS_CACHE_DIR": f"{folder}/cache"}
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"harness bench ended with status {process.returncode}")
        return time.perf_counter() - started, peak / 1e6


def rows(lengths: list[int]) -> None:
    measure(*ONE_CELL, "--n=100000")  # Fills the compile cache.
    print("| rows | seconds | peak MB |\n|---|---|---|")
    for n in lengths or [1_000_000, 10_000_000, 100_000_000]:
        seconds, peak = measure(*ONE_CELL, f"--n={n}")
        print(f"| {n:,} | {seconds:.0f} | {peak:.0f} |", flush=True)


def jobs(seeds: int) -> None:
    measure("--seeds=1")  # Fills the compile cache.
    one, two = (measure(f"--seeds={seeds}", f"--jobs={count}")[0] for count in (1, 2))
    print(f"--jobs 1: {one:.0f} s, --jobs 2: {two:.0f} s, {one / two:.2f} times as fast")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["rows", *lengths]:
            rows([int(n) for n in lengths])
        case ["jobs"]:
            jobs(10)
        case ["jobs", count]:
            jobs(int(count))
        case _:
            raise SystemExit(__doc__)
