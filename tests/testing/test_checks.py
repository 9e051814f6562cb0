"""Built-in plugins pass every check, and each check catches its fault."""

import json
import subprocess
import sys

import pytest

import harness.testing
from harness.core import registry

PLUGIN = """\
import numpy as np
import harness

@harness.coreset("faulty", objectives=["kmeans"])
def faulty(points, weights, size, problem, rng):
    {before}
    rows = rng.choice(len(points), size, p=weights / weights.sum())
    kept = np.full(size, weights.sum() / size)
    {after}
    return harness.Subset(rows, kept)
"""


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    """What a test registers must not reach the tests that run every plugin."""
    registry.entries("coreset")
    monkeypatch.setitem(registry._entries, "coreset", dict(registry._entries["coreset"]))


@pytest.mark.parametrize("name", [e.name for e in registry.entries("coreset") if e.built_in])
def test_built_in_plugins(name):
    assert [outcome for outcome in harness.testing.run_checks(name) if outcome.failure] == []


@pytest.mark.parametrize(
    ("before", "after", "check"),
    [
        ("", "return rows, kept", "returns rows and weights"),
        ("", "rows = rows + len(points)", "returns rows and weights"),
        ("size += 1", "", "size limit"),
        ("", "kept[0] = -1e-9", "finite, non-negative weights"),
        ("", "weights /= 2", "input left unchanged"),
        ("rng = np.random.default_rng()", "", "same seed, same result"),
        ("weights = np.full(len(points), weights.mean())", "", "input weights honoured"),
        ("", "kept *= 1.2", "total weight roughly kept"),
        ("rng.choice(np.unique(points[:, 0]), size, replace=False)", "", "survives duplicates"),
        ("", "kept *= points.std() / points.std()", "survives identical rows"),
        ("points[:, 1]", "", "survives one column"),
    ],
)
def test_a_fault_is_named_with_advice(tmp_path, before, after, check):
    path = tmp_path / "faulty.py"
    path.write_text(PLUGIN.format(before=before, after=after))
    with pytest.raises(AssertionError, match=f"^faulty: {check}: .+\n  .+"):
        harness.testing.check_plugin(path)


def command(folder, *arguments):
    line = [sys.executable, "-m", "harness", "plugin", *arguments]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.tooling
def test_a_failure_is_exit_1(tmp_path):
    (tmp_path / "big.py").write_text(PLUGIN.format(before="size += 1", after="print('noise')"))
    run = command(tmp_path, "test", "big.py", "--json")
    assert run.returncode == 1
    assert next(o for o in json.loads(run.stdout) if not o["passed"])["check"] == "size limit"

    (tmp_path / "broken.py").write_text("import harness\nimport no_such_module\n")
    run = command(tmp_path, "test", "broken.py")
    assert run.returncode == 1
    assert "broken.py, line 2" in run.stdout


@pytest.mark.tooling
@pytest.mark.parametrize("name", ["taken", "../outside", "sensitivity"])
def test_new_refuses_a_name_that_would_do_harm(tmp_path, name):
    (tmp_path / "taken.py").write_text("precious")
    assert command(tmp_path, "new", name).returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
