"""What a check is."""

from collections.abc import Callable
from typing import NamedTuple

from harness.core.registry import Choice


class Failure(Exception):
    def __init__(self, message: str, advice: str | None = None) -> None:
        super().__init__(message)
        self.advice = advice


class Check(NamedTuple):
    name: str
    run: Callable[[Choice], None]
    advice: str
    needed_by_the_rest: bool = False


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failure(message)
