"""Checks on a single argument, with errors that state what is allowed."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from lotwise.distributions.base import Seed
from lotwise.errors import InputError
from lotwise.tables.limits import MAX_PERIODS
from lotwise.tables.wording import some


def whole_number(name: str, value: Any, *, least: int = 1, most: int | None = MAX_PERIODS) -> int:
    """``value`` as an int, or an error that states the range."""
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if isinstance(value, bool) or not whole or value < least or (most and value > most):
        limits = f"from {least} to {most:,}" if most else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limits}; got {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """``value``, or an error that lists the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {some(choices, most=9)}; got {value!r}.")
    return value


def generator(seed: Seed) -> np.random.Generator:
    """The random generator of a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0; got {seed!r}.") from None
