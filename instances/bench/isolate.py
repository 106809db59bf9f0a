"""Run a function in a process of its own, so that it can be capped and its memory measured."""

import multiprocessing
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def isolated(function: Callable[..., T], *args: Any, cap: float | None = None) -> T | None:
    """Return `function(*args)` from a new interpreter, or None if it takes over `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, args).get(cap)
        except multiprocessing.TimeoutError:
            return None
