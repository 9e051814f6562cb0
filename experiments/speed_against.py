"""Our side of `make speed`, and a first start, as ratios to an earlier commit in the same run.

python experiments/speed_against.py COMMIT [WORD ...]    # only the cases with one of the words

Each tree has a process of its own, with its own speed.py, and the two take turns. A case that only
one of them has is left out. A figure is the median ratio of neighbouring turns, which a machine
whose speed drifts moves far less than it moves a ratio of two quickest turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

ROUNDS, COLD_ROUNDS, SOLVES = 31, 5, 10
FIRST_START = "first update and solve, cold cache"
_FIRST_PROGRAM = """
import time, numpy
start = time.perf_counter()
import harness
stream = harness.open_stream(objective="kmeans", k=10, decay="poly:1", budget=2000)
stream.update(numpy.random.default_rng(0).normal(size=(100_000, 10)))
stream.solve()
print(time.perf_counter() - start)
"""

Sides = Sequence[Callable[[], float]]  # Each runs once, and gives its speed.


def serve() -> None:
    """In a tree's process: name its cases, and then answer each request with a speed."""
    import speed
    from threadpoolctl import threadpool_limits

    cases: dict[str, Sides] = {case.name: case.ours for case in speed.update_cases()}
    for dataset in ("drift", "bursts", "flights"):
        cases[f"solve() on {dataset}"] = [partial(solves_a_second, speed, dataset)]
    cases[FIRST_START] = [first_starts_a_second]
    print(json.dumps({name: len(sides) for name, sides in cases.items()}), flush=True)
    with threadpool_limits(1):
        for name, side in map(json.loads, sys.stdin):
            print(cases[name][side](), flush=True)


def solves_a_second(speed: Any, dataset: str) -> float:
    streams, start = full_streams(speed, dataset), time.process_time()
    for stream in streams:
        stream.solve()
    return len(streams) / (time.process_time() - start)


@cache
def full_streams(speed: Any, dataset: str) -> list[Any]:
    settings = speed.FRAMEWORKS["exp-forward"]
    streams = [speed.harness.open_stream(seed=seed, **settings) for seed in range(SOLVES)]
    for chunk in speed.open_source(dataset, n=50_000).chunks():
        for stream in streams:
            stream.update(chunk.points)
    return streams


def first_starts_a_second() -> float:
    with tempfile.TemporaryDirectory() as empty:
        command, environment = [sys.executable, "-c", _FIRST_PROGRAM], {"NUMBA_CACHE_DIR": empty}
        return 1 / float(subprocess.check_output(command, env=os.environ | environment))


def start_in(tree: Path) -> "subprocess.Popen[str]":
    here = Path(__file__).resolve().parent
    path = os.pathsep.join(map(str, (tree, tree / "experiments", here)))
    return subprocess.Popen(
        [sys.executable, "-c", "import speed_against; speed_against.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=tree,
        env=os.environ | {"PYTHONPATH": path},
    )


def ask(process: Any, name: str, side: int) -> float:
    print(json.dumps([name, side]), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def ratio(earlier: Any, ours: Any, name: str, sides: int, turn: int) -> float:
    """Of each tree's best side. They take turns to go first."""
    order = (earlier, ours) if turn % 2 else (ours, earlier)
    turns = [{process: ask(process, name, side) for process in order} for side in range(sides)]
    return max(speeds[ours] for speeds in turns) / max(speeds[earlier] for speeds in turns)


def main(commit: str, *words: str) -> None:
    from harness.bench.gate.revision import export

    with ExitStack() as stack:
        revision = export(commit, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        trees = revision.files, revision.work_tree
        processes: list[Any] = [stack.enter_context(start_in(tree)) for tree in trees]
        shared, cases = (json.loads(process.stdout.readline()) for process in processes)
        print(f"| case | our speed over that of {commit} | quartiles |\n|---|---|---|")
        for name, sides in cases.items():
            if name in shared and (not words or any(word in name for word in words)):
                count = COLD_ROUNDS if name == FIRST_START else ROUNDS
                ratios = [ratio(*processes, name, sides, turn) for turn in range(count)]
                low, middle, high = statistics.quantiles(ratios, method="inclusive")
                print(f"| {name} | {middle:.2f} | {low:.2f} to {high:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
