"""Turns what callers give into plain numbers, text and JSON. Rub itself checks what the values mean."""

from __future__ import annotations

import dataclasses
import math
import operator
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InvalidArgumentError

Array: TypeAlias = NDArray[np.float64]
Id: TypeAlias = str | SupportsIndex
Path: TypeAlias = str | os.PathLike[str]

_Item = TypeVar("_Item")
_MAX_INT32 = 2**31 - 1


def _numbers(value: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(value, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidArgumentError(f"{name} must be numbers: {error}") from None


def vector(value: ArrayLike, name: str) -> Array:
    """A single number is a vector of one."""
    numbers = _numbers(value, name)
    if numbers.ndim == 1:
        return numbers
    if numbers.ndim == 0:
        return numbers.reshape(1)
    raise InvalidArgumentError(f"{name} must be a list of numbers, not an array of shape {numbers.shape}")


def matrix(value: ArrayLike, name: str) -> Array:
    """An empty list has no rows."""
    numbers = _numbers(value, name)
    if numbers.ndim == 2:
        return numbers
    if numbers.size == 0:
        return numbers.reshape(0, 0)
    raise InvalidArgumentError(f"{name} must be rows of numbers, not an array of shape {numbers.shape}")


def number(value: float, name: str) -> float:
    numbers = vector(value, name)
    if numbers.size != 1:
        raise InvalidArgumentError(f"{name} must be one number, not {numbers.size}")
    return float(numbers[0])


def int32(value: SupportsIndex, name: str) -> int:
    """ctypes would wrap a larger one round without a word."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise InvalidArgumentError(f"{name} must be a whole number, not {value!r}") from None
    if abs(whole) > _MAX_INT32:
        raise InvalidArgumentError(f"{name} must be a whole number, at most {_MAX_INT32}")
    return whole


def id_text(value: Id, name: str) -> str:
    """12 and "12" are one id."""
    if isinstance(value, str):
        return value
    try:
        return str(operator.index(value))
    except TypeError:
        raise InvalidArgumentError(f"{name} must be a string or an integer, not {value!r}") from None


def c_text(value: Id, name: str) -> bytes:
    text = id_text(value, name)
    # C would take a NUL for the end.
    if "\0" in text:
        raise InvalidArgumentError(f"{name} must not hold control characters")
    try:
        return text.encode()
    except UnicodeEncodeError:
        raise InvalidArgumentError(f"{name} is not valid Unicode") from None


def c_path(path: Path) -> bytes:
    return c_text(os.fspath(path), "path")


def several(items: Collection[_Item], name: str) -> list[_Item]:
    """A string would be taken for its letters, and a call that is made again would find a generator empty."""
    if isinstance(items, str) or not isinstance(items, Collection):
        raise InvalidArgumentError(f"{name} must be a list, not a {type(items).__name__}")
    return list(items)


def as_json(value: object) -> Any:
    """Names become camelCase, and None is left out."""
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no such number. As text it is refused with the name of its field.
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if dataclasses.is_dataclass(value):
        return as_json(vars(value))
    if isinstance(value, Mapping):
        return {_camel_case(name): as_json(item) for name, item in value.items() if item is not None}
    if isinstance(value, Iterable):
        return [as_json(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InvalidArgumentError(f"{value!r} is no number, text or list")


def _camel_case(name: str) -> str:
    first, *rest = str(name).split("_")
    return first + "".join(word.capitalize() for word in rest)
