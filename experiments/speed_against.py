"""Our side of `make speed`, and a first start, as ratios to an earlier commit in the same run.

python experiments/speed_against.py COMMIT [WORD ...]    # only the cases with one of the words

Each tree has a process of its own, with its own speed.py, and the two take turns. A case that only
one of them has is left out.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

ROUNDS, COLD_ROUNDS, SOLVES = 15, 3, 20
FIRST_START = "first update and solve, cold cache"
_FIRST_PROGRAM = """
import numpy, harness
stream = harness.open_stream(objective="kmeans", k=10, decay="poly:1", budget=2000)
stream.update(numpy.random.default_rng(0).normal(size=(100_000, 10)))
stream.solve()
"""

Sides = Sequence[Callable[[], float]]  # Each runs once, and gives its speed.


def serve() -> None:
    """In a tree's process: name its cases, and then answer each name with a speed."""
    import speed
    from threadpoolctl import threadpool_limits

    cases: dict[str, Sides] = {case.name: case.ours for case in speed.update_cases()}
    for dataset in ("drift", "bursts", "flights"):
        cases[f"solve() on {dataset}"] = [partial(solves_a_second, speed, dataset)]
    cases[FIRST_START] = [first_starts_a_second]
    print(json.dumps(list(cases)), flush=True)
    with threadpool_limits(1):
        for name in sys.stdin:
            print(max(side() for side in cases[name.strip()]), flush=True)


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
        environment, start = os.environ | {"NUMBA_CACHE_DIR": empty}, time.perf_counter()
        subprocess.run([sys.executable, "-c", _FIRST_PROGRAM], env=environment, check=True)
        return 1 / (time.perf_counter() - start)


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


def ask(process: Any, name: str) -> float:
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(commit: str, *words: str) -> None:
    from harness.bench.gate.revision import export

    with ExitStack() as stack:
        revision = export(commit, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        trees = revision.files, revision.work_tree
        processes: list[Any] = [stack.enter_context(start_in(tree)) for tree in trees]
        earlier, names = (json.loads(process.stdout.readline()) for process in processes)
        print(f"| case | our speed over that of {commit} |\n|---|---|")
        for name in names:
            if name in earlier and (not words or any(word in name for word in words)):
                count = COLD_ROUNDS if name == FIRST_START else ROUNDS
                rounds = [[ask(process, name) for process in processes] for _ in range(count)]
                # A busy neighbour only ever slows a turn down.
                before, now = map(max, zip(*rounds, strict=True))
                print(f"| {name.partition(' / ')[0]} | {now / before:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
