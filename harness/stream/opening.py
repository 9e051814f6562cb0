"""Opening a new stream, or a saved one."""

import os
from collections.abc import Callable
from typing import Any

from harness.core.decay import DecayFunction
from harness.core.fit import DEFAULT_HORIZON
from harness.stream import archive
from harness.stream.settings import DEFAULT_CORESET, Settings
from harness.stream.stream import FUNCTION, Stream

PLUGIN_HINT = " Register your plugin first."


def open_stream(
    framework: str = "stamped",
    coreset: str | None = DEFAULT_CORESET,
    objective: str = "kmedian",
    k: int = 10,
    decay: str | DecayFunction = "poly:1",
    budget: int | None = None,
    seed: int | None = 0,
    *,
    metric: str | Callable[..., float] = "euclidean",
    solver: str | None = "default",
    horizon: int = DEFAULT_HORIZON,
    scale: str | None = "none",
    max_gap: Any = None,
    **parameters: Any,
) -> Stream:
    """An empty stream that keeps a small summary of the rows it is given, under `decay`.

    `budget` is the most rows held: 2,000 by default, where the framework takes one. `max_gap`
    refuses a row stamped further ahead than that. Other keywords are the framework's parameters.

    >>> stream = open_stream(objective="kmeans", k=1, decay="exp:1")
    >>> stream.update([[0.0], [3.0]])
    >>> stream.summary().weights.tolist(), stream.solve().round(6).tolist()
    ([0.5, 1.0], [[2.0]])
    """
    return Stream(
        Settings.read(
            framework=framework,
            coreset=coreset,
            objective=objective,
            k=k,
            decay=decay,
            budget=budget,
            seed=seed,
            metric=metric,
            solver=solver,
            horizon=horizon,
            scale=scale,
            max_gap=max_gap,
            **parameters,
        )
    )


def load_stream(
    path: str | os.PathLike[str],
    *,
    decay: DecayFunction | None = None,
    metric: Callable[..., float] | None = None,
) -> Stream:
    """The stream saved at `path`. A file holds no code, so pass your own functions again."""
    content = archive.read(path)
    try:
        arguments = content["settings"]
        for name, function in (("decay", decay), ("metric", metric)):
            if arguments[name] == FUNCTION:
                if not callable(function):
                    raise ValueError(f"it has its own {name} function: pass it again as {name}=")
                arguments[name] = function
            elif function is not None:
                raise ValueError(f"it has the {name} {arguments[name]}, which can't be changed")
        return Stream.from_state(arguments, content["state"])
    except (KeyError, TypeError, IndexError) as error:
        raise ValueError(f"{path} is a damaged stream: {error!r}") from error
    except ValueError as error:
        hint = PLUGIN_HINT if str(error).startswith("unknown") else ""
        raise ValueError(f"can't load {path}: {error}.{hint}") from error
