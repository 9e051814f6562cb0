"""A folder's files, each summarised by itself, in parallel, and then merged in their order."""

import contextlib
import copy
import dataclasses
import functools
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from harness.bench.execution.cluster import connect
from harness.bench.planning.code import code_hash
from harness.bench.store import provenance
from harness.core.decay import parse_decay
from harness.core.registry import load_plugin, resolve
from harness.core.scaling import SCALING_ROWS, Scaling
from harness.data.files import ReadOptions
from harness.data.files.cells import NoRows
from harness.data.files.folders import data_files
from harness.data.files.table import Table
from harness.stream.opening import open_stream
from harness.stream.stream import Stream
from harness.summarize.feeding import Account, Schema, feed

_MOST_DEFAULT_JOBS = 8
Say = Callable[[str], None]


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    scheduler: str | None = None
    plugins: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise ValueError(f"--jobs must be 1 or more, not {self.jobs}")


@dataclass(frozen=True)
class Folder:
    path: str
    reading: ReadOptions
    scaled: bool
    earlier: Sequence[str]  # the columns of a saved stream
    home: Path = field(default_factory=Path.cwd)  # A worker may stand elsewhere.

    @functools.cached_property
    def files(self) -> list[Path]:
        try:
            return data_files(self.path)
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None

    def open(self, file: Path, say: Say = lambda _: None) -> Table:
        home = Path() if Path.cwd() == self.home else self.home
        path, folder = str(home / file), str(home / self.path)
        return Table(
            path, self.reading, say, scaled=self.scaled, earlier=self.earlier, folder=folder
        )

    def tables(self) -> Iterator[Table]:
        for file in self.files:
            try:
                yield self.open(file)
            except NoRows:
                continue

    def figures(self, schema: Schema) -> Scaling:
        """The scale of one long file, which all shards share."""
        parts = []
        for table in self.tables():
            order = schema.order_in(table)
            for rows in table.rows():
                parts.append(rows.points if order is None else rows.points[:, order])
                if sum(map(len, parts)) >= SCALING_ROWS:
                    return Scaling.fit(np.concatenate(parts))
        return Scaling.fit(np.concatenate(parts))


def check_mergeable(stream: Stream, timed: bool) -> None:
    settings = stream.settings
    if not resolve("framework", settings["framework"]).entry.traits.merges:
        raise ValueError(
            f"a folder's files are merged, which {settings['framework']} can't do: use stamped or "
            "exp-forward"
        )
    if not timed and parse_decay(settings["decay"]).kind != "none":
        raise ValueError(
            f"the decay {settings['decay']} counts rows, and the counts of a folder's files don't "
            "align: name a unit, as in --decay exp:7d or --decay poly:1,unit=1d"
        )


class _Outcome(NamedTuple):
    stream: Stream | None  # None for a file without rows
    account: Account | None
    said: list[str]


@dataclass(frozen=True)
class _Shard:
    """Carried out in this process, in one of a pool, or on a Dask worker."""

    folder: Folder
    file: Path
    settings: Mapping[str, Any]
    schema: Schema
    earlier: float | None

    def into(self, stream: Stream) -> _Outcome:
        said: list[str] = []
        try:
            table = self.folder.open(self.file, said.append)
        except NoRows as error:
            return _Outcome(None, None, [f"skipped {error}"])
        # One thread, so that sums round alike wherever it runs.
        with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
            account = feed(stream, table, self.schema, self.earlier, digest=True)
        return _Outcome(stream, account, [*said, *(f"warning: {w.message}" for w in caught)])


def _in_worker(shard: _Shard, plugins: tuple[Path, ...], code: str) -> _Outcome:
    if code != code_hash():
        raise ValueError("a worker has another version of harness")
    with contextlib.redirect_stdout(sys.stderr):
        for path in plugins:
            load_plugin(path)
        return shard.into(open_stream(**shard.settings))


def feed_folder(
    stream: Stream,
    folder: Folder,
    schema: Schema,
    earlier: float | None,
    workers: Workers,
    say: Say,
) -> Iterator[Account]:
    settings, bare = stream.settings, dataclasses.replace(folder)  # without its list of files
    seeds = np.random.SeedSequence([settings["seed"], stream.rows_seen]).generate_state(
        len(folder.files)
    )
    shards = [
        _Shard(bare, file, settings | {"seed": seed}, schema, earlier)
        for file, seed in zip(folder.files, seeds.tolist(), strict=True)
    ]
    with contextlib.ExitStack() as stack:
        if settings["scale"] == "standard":
            say("the state found its scale by itself, so the files go in one after the other")
            outcomes: Iterator[_Outcome] = (shard.into(stream) for shard in shards)
        else:
            outcomes = _summarised(shards, workers, stack, say)
        told: set[str] = set()
        for shard, account, said in outcomes:
            _tell(said, account, told, say)
            if shard is not None and account is not None:
                if shard is not stream:
                    shift = stream.rows_seen
                    account.times = {str(int(p) + shift): t for p, t in account.times.items()}
                    with warnings.catch_warnings(record=True, action="always") as caught:
                        stream.merge(shard)
                    for warning in caught:
                        say(f"{account.label}: warning: {warning.message}")
                yield account


def _tell(said: list[str], account: Account | None, told: set[str], say: Say) -> None:
    """All about the first file, and of the others what is new and needs attention."""
    for line in said:
        if account is not None and not told and line.strip().startswith("time span"):
            say(line.replace("time span", "time span of the first file"))
        elif account is None or not told:
            say(line)
        elif line.startswith("  dropped") or (
            line.startswith(("warning", "left")) and line not in told
        ):
            say(f"{account.label}: {line.strip()}")
    told.update(said if account else ())


def _summarised(
    shards: list[_Shard], workers: Workers, stack: contextlib.ExitStack, say: Say
) -> Iterator[_Outcome]:
    jobs = min(workers.jobs or min(provenance.cores(), _MOST_DEFAULT_JOBS), len(shards))
    if workers.scheduler is None and jobs == 1:
        # The copy is what a worker would have sent.
        yield from (copy.deepcopy(shard.into(open_stream(**shard.settings))) for shard in shards)
        return
    lost: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)
    if workers.scheduler is None:
        pool: Any = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        stack.callback(pool.shutdown, cancel_futures=True)
        submit = pool.submit
    else:
        client = stack.enter_context(connect(workers.scheduler, jobs, say))
        from distributed import KilledWorker

        submit, lost = functools.partial(client.submit, pure=False), (*lost, KilledWorker)
    work = functools.partial(_in_worker, plugins=workers.plugins, code=code_hash())
    # Inside a partial, Dask leaves the shard as it is.
    futures = [submit(functools.partial(work, shard)) for shard in shards][::-1]
    for shard in shards:
        try:
            yield futures.pop().result()
        except lost as error:
            raise OSError(f"the worker on {shard.file} was lost ({error})") from None
