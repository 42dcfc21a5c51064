"""Factors and objectives that are Python functions."""

from __future__ import annotations

import ctypes
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from . import _abi
from ._values import Array, matrix, number, vector
from .errors import InvalidArgumentError


class Outlook:
    """One step of a candidate plan: its `action`, and the `pose` and `position_sigma` that are predicted after it."""

    def __init__(self, lent: Any) -> None:
        self._lent = lent
        self.action: Array = lent.contents.action.copy()
        self.pose: Array = lent.contents.pose.copy()
        self.position_sigma: float = lent.contents.position_sigma

    @property
    def joint(self) -> Array:
        """The predicted covariance of the pose and the part of the map in reach. Read it within the objective."""
        lent = _abi.LentMatrix()
        _abi.library().rub_outlook_joint(self._lent, lent, None)
        return lent.copy()

    @property
    def log_determinant(self) -> float:
        """Of `joint`. It is twice the entropy, but for a constant."""
        value = ctypes.c_double()
        _abi.library().rub_outlook_joint(self._lent, None, value)
        return value.value


Objective: TypeAlias = Callable[[Outlook], float]


@dataclass
class _Held:
    functions: Any
    keeper: Keeper


# A robot and its forks keep their functions in one of these, by the numbers that the library has as `user`. So
# Python's collector can free an object whose robot calls it back.
Keeper: TypeAlias = dict[int, _Held]

_held: WeakValueDictionary[int, _Held] = WeakValueDictionary()
_numbers = itertools.count(1)


def hold(functions: object, keeper: Keeper) -> int:
    """Keeps them until `release` is called, or the keeper has gone."""
    user = next(_numbers)
    _held[user] = keeper[user] = _Held(functions, keeper)
    return user


def _release(user: int) -> None:
    if (held := _held.get(user)) is not None:
        del held.keeper[user]


def _write(numbers: Array, shape: tuple[int, ...], target: int, name: str) -> None:
    if numbers.shape != shape:
        raise InvalidArgumentError(f"{name} must have the shape {shape}, not {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise InvalidArgumentError(f"{name} must be finite, not {numbers.tolist()}")
    ctypes.memmove(target, numbers.tobytes(), numbers.nbytes)


def _evaluate(user: int, pointer: Any) -> int:
    try:
        error_of, jacobian_of = _held[user].functions
        asked = pointer.contents
        values = [asked.values[index].copy() for index in range(asked.value_count)]
        if asked.jacobian:
            name = "a factor's Jacobian"
            # The error must not see what this does to its arguments.
            derivatives = jacobian_of(*(value.copy() for value in values))
            _write(matrix(np.atleast_2d(derivatives), name), (asked.rows, asked.columns), asked.jacobian, name)
        name = "a factor's error"
        errors = error_of(*values)
        if jacobian_of is None and np.asarray(errors).dtype in (np.float32, np.float16):
            raise InvalidArgumentError(f"{name} must be float64, for its differences to tell; or give a jacobian")
        _write(vector(errors, name), (asked.rows,), asked.error, name)
    except BaseException as error:
        _abi.raised.error = error
        return 1
    return 0


def _cost(user: int, pointer: Any, cost: Any) -> int:
    try:
        outlook = Outlook(pointer)
        try:
            value = number(_held[user].functions(outlook), "an objective's cost")
        finally:
            # The next outlook may have the same address.
            outlook._lent = None
        if math.isnan(value) or value == -math.inf:
            raise InvalidArgumentError(f"an objective's cost must be a number, or infinity, not {value}")
        cost[0] = value
    except BaseException as error:
        _abi.raised.error = error
        return 1
    return 0


evaluate = _abi.Evaluate(_evaluate)
release = _abi.Release(_release)
_cost_function = _abi.Cost(_cost)


@contextmanager
def lent(objective: Objective | None) -> Iterator[_abi.Objective | None]:
    """For one plan."""
    if objective is None:
        yield None
        return
    keeper: Keeper = {}
    user = hold(objective, keeper)
    try:
        yield _abi.Objective(_cost_function, user)
    finally:
        release(user)
