"""A git commit's files, read without touching the work tree, its index or its refs."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path


def _git(*arguments: str, folder: Path | None = None, index: Path | None = None) -> str:
    environment = os.environ | ({"GIT_INDEX_FILE": str(index)} if index else {})
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, env=environment, capture_output=True)
    except FileNotFoundError:
        raise ValueError("--against needs git, which is not installed") from None
    if done.returncode:
        raise ValueError(f"--against: git says: {done.stderr.decode(errors='replace').strip()}")
    return os.fsdecode(done.stdout).rstrip("\n")


def is_harness_checkout(folder: Path) -> bool:
    return (folder / "harness" / "core" / "registry.py").is_file()


@dataclass(frozen=True)
class Commit:
    ref: str
    work_tree: Path
    files: Path  # a copy of the commit

    def counterpart(self, path: Path) -> Path | None:
        """Where the commit would have this file, or None if it lies outside the repository."""
        # Links are followed last, so that a new one can't redirect the baseline.
        for whole in (Path(os.path.abspath(path)), path.resolve()):
            if whole.is_relative_to(self.work_tree):
                return self.files / whole.relative_to(self.work_tree)
        return None


def export(ref: str, scratch: Path) -> Commit:
    """Copy `ref`, of the repository around the current folder, into the folder `scratch`."""
    top = Path(_git("rev-parse", "--show-toplevel")).resolve()
    try:
        found = _git("rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}")
    except ValueError:
        raise ValueError(
            f"--against: {ref!r} is no commit of {top}; a shallow clone must fetch it first"
        ) from None
    index, files = scratch / "index", scratch / "files"
    files.mkdir()
    whole = ("-c", "core.sparseCheckout=false", "-c", "core.splitIndex=false")
    _git(*whole, "read-tree", found, folder=top, index=index)
    _git(*whole, "checkout-index", "--all", f"--prefix={files}/", folder=top, index=index)
    return Commit(ref, top, files)
