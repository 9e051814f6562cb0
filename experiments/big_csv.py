"""Time and peak memory of `harness summarize` on a large clean CSV file, beside pandas.read_csv.

python experiments/big_csv.py [--megabytes 1000] [--columns 10] [--decimals 6] [--repeats 3]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv


def write_file(path: Path, megabytes: float, columns: int, decimals: int) -> int:
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 10, (10, columns))
    names = [f"x{i}" for i in range(columns)]
    rows, batch = 0, 200_000 // columns
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        while file.tell() < megabytes * 1e6:
            centres += rng.normal(0, 0.1, centres.shape)
            points = centres[rng.integers(10, size=batch)] + rng.normal(size=(batch, columns))
            table = pa.table(list(points.round(decimals).T), names)
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
            rows += batch
    return rows


def measure(arguments: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole Python process."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: python {' '.join(arguments)}")
    return time.perf_counter() - start, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=1000)
    parser.add_argument("--columns", type=int, default=10)
    parser.add_argument("--decimals", type=int, default=6)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_file(small, 1, options.columns, options.decimals)
        rows = write_file(large, options.megabytes, options.columns, options.decimals)
        summarize = ["-m", "harness", "summarize", "--out", f"{folder}/summary.csv"]
        measure([*summarize, str(small)])  # numba compiles once for each installation
        sides = {
            "pandas.read_csv": ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])"],
            "harness summarize": summarize,
        }
        runs = [
            [measure([*side, str(large)]) for side in sides.values()]
            for _ in range(options.repeats)
        ]
        print(f"{large.stat().st_size / 1e6:,.0f} MB, {rows:,} rows, {options.columns} columns")
    medians = []
    for name, results in zip(sides, zip(*runs, strict=True), strict=True):
        seconds, megabytes = zip(*results, strict=True)
        medians.append(statistics.median(seconds))
        print(f"{name:18} {medians[-1]:6.1f} s {max(megabytes):7,.0f} MB")
    print(f"time ratio {medians[1] / medians[0]:.2f}")


if __name__ == "__main__":
    main()
