"""What a reader must know about how a run was made."""

import shlex
from itertools import pairwise

from harness.bench.runner.folder import Run


def partial_notes(run: Run) -> list[str]:
    note = (
        f"The run in {run.path.name or run.path} is partial: {run.missing:,} of its "
        f"{len(run.info['cells']):,} cells have no result yet. The same command with the same "
        "--out finishes it."
    )
    return [note] if run.partial else []


def scale_of(run: Run) -> str:
    return str(run.info.get("scale", "none"))


def plugin_files(run: Run) -> list[str]:
    words = shlex.split(run.info.get("command") or "")
    joined = [word.removeprefix("--plugin=") for word in words if word.startswith("--plugin=")]
    return [value for flag, value in pairwise(words) if flag == "--plugin"] + joined
