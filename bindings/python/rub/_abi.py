"""rub.h for ctypes.

A pointer that is declared as c_char_p takes bytes, and keeps them alive. That is slow, so the structs of every step
take addresses instead. The arrays and noises within a struct are spelt out as its own fields.
"""

from __future__ import annotations

import ctypes
import functools
import json
import os
import struct
import threading
from ctypes import POINTER, Structure, c_char_p, c_double, c_int, c_int32, c_size_t, c_void_p
from typing import Any, NoReturn

import numpy as np

from . import errors
from ._values import Array


class Handle(c_void_p):
    """Receives a handle of any type, and frees it when it is collected."""

    # Modules' globals may be gone by then.
    free: Any = None

    def __del__(self) -> None:
        if self:
            self.free(self)

    def __reduce__(self) -> NoReturn:
        raise TypeError("this lives in one process's librub, so it cannot be pickled or copied; save it to a file")


def _array(name: str) -> list[tuple[str, Any]]:
    return [(name, c_char_p), (f"{name}_count", c_size_t)]


_NOISE = [("form", c_int), *_array("noise")]


class Numbers(Structure):
    _fields_ = [("data", c_void_p), ("count", c_size_t)]


class Noise(Structure):
    _fields_ = [("form", c_int), ("data", c_void_p), ("count", c_size_t)]


class Matrix(Structure):
    _fields_ = [("data", c_char_p), ("rows", c_size_t), ("columns", c_size_t)]


class Key(Structure):
    _fields_ = [("kind", c_int), ("index", c_int32), ("name", c_char_p)]


# rub_observation up to its landmark, and the rest, which most leave out. A step may have hundreds, and packing one
# takes a third of the time that a Structure does.
OBSERVATION_HEAD, OBSERVATION_REST = struct.Struct("P PN iPN P"), struct.Struct("PPPP PN PN")


class Scan(Structure):
    _fields_ = [
        *((name, c_double) for name in ("angle_min", "angle_increment", "range_min", "range_max")),
        *_array("ranges"),
        *_array("mount"),
        ("time_increment", c_double),
        ("time_offset", c_double),
    ]


class Variable(Structure):
    _fields_ = [("name", c_char_p), ("index", c_int32), ("manifold", c_int), *_array("value"), *_NOISE]


class LentNumbers(Structure):
    _fields_ = [("data", POINTER(c_double)), ("count", c_size_t)]

    def copy(self) -> Array:
        return np.array(self.data[: self.count])


class LentMatrix(Structure):
    _fields_ = [("data", c_void_p), ("rows", c_size_t), ("columns", c_size_t)]

    def copy(self) -> Array:
        table = np.empty((self.rows, self.columns))
        ctypes.memmove(table.ctypes.data, self.data, table.nbytes)
        return table


class Evaluation(Structure):
    _fields_ = [
        ("values", POINTER(LentNumbers)),
        ("value_count", c_size_t),
        ("error", c_void_p),
        ("rows", c_size_t),
        ("jacobian", c_void_p),
        ("columns", c_size_t),
    ]


class Outlook(Structure):
    _fields_ = [("action", LentNumbers), ("pose", LentNumbers), ("position_sigma", c_double)]


Evaluate = ctypes.CFUNCTYPE(c_int, c_void_p, POINTER(Evaluation))
Release = ctypes.CFUNCTYPE(None, c_void_p)
Cost = ctypes.CFUNCTYPE(c_int, c_void_p, POINTER(Outlook), POINTER(c_double))


class Factor(Structure):
    _fields_ = [
        ("keys", POINTER(Key)),
        ("key_count", c_size_t),
        ("rows", c_size_t),
        *_NOISE,
        ("id", c_char_p),
        ("evaluate", Evaluate),
        ("has_jacobian", c_int),
        ("is_trusted", c_int),
        ("release", Release),
        ("user", c_void_p),
    ]


class Objective(Structure):
    _fields_ = [("cost", Cost), ("user", c_void_p)]


# rub_answer begins so. Counted in doubles, its arrays follow from these places on.
ANSWER_HEAD = struct.Struct("13i 2d")
POSE, COVARIANCE, VELOCITY, VELOCITY_COVARIANCE, BIAS, GEODETIC, ANSWER_END = 9, 16, 52, 55, 64, 70, 73
Answer = c_double * ANSWER_END


class Grid(Structure):
    _fields_ = [
        ("cells", c_void_p),
        ("width", c_size_t),
        ("height", c_size_t),
        *((name, c_double) for name in ("origin_x", "origin_y", "resolution")),
    ]


_IN, _OUT = c_void_p, POINTER(Handle)

_SIGNATURES: dict[str, list[Any]] = {
    "frame_create": [_OUT],
    "frame_set_pose": [_IN, Numbers, Noise],
    "frame_set_motion": [_IN, Numbers, Noise],
    "frame_set_time": [_IN, c_double],
    "frame_set_resume": [_IN, Numbers],
    "frame_set_odometry_path": [_IN, Matrix],
    "frame_add_imu": [_IN, Matrix],
    "frame_add_observations": [_IN, c_char_p, c_size_t],
    "frame_add_scan": [_IN, POINTER(Scan)],
    "frame_add_variable": [_IN, POINTER(Variable)],
    "frame_add_factor": [_IN, POINTER(Factor)],
    "frame_add_retraction": [_IN, c_char_p],
    "frame_set_retain": [_IN, c_char_p],
    "outlook_joint": [POINTER(Outlook), POINTER(LentMatrix), POINTER(c_double)],
    "robot_create": [_IN, c_char_p, _IN, _OUT],
    "robot_step": [_IN, _IN, _OUT],
    "robot_amend": [_IN, _IN, _OUT],
    "robot_intend": [_IN, Numbers, Noise, _OUT],
    "robot_intend_imu": [_IN, Matrix, c_char_p, _OUT],
    "robot_plan": [_IN, Numbers, c_char_p, POINTER(Objective), _OUT, _OUT],
    "robot_review": [_IN, _OUT],
    "robot_answer": [_IN, c_void_p],
    "robot_estimate": [_IN, Key, POINTER(c_double), POINTER(c_size_t)],
    "robot_covariance": [_IN, POINTER(Key), c_size_t, _OUT],
    "robot_status": [_IN, _OUT],
    "robot_solve": [_IN, _OUT],
    "robot_save": [_IN, c_char_p],
    "robot_load": [c_char_p, _OUT],
    "robot_map": [_IN, _OUT],
    "map_load": [c_char_p, _OUT],
    "map_save": [_IN, c_char_p],
    "map_grid": [_IN, POINTER(Grid)],
    "map_save_grid": [_IN, c_char_p],
    "replay_open": [c_char_p, c_char_p, _IN, _OUT],
    "replay_advance": [_IN, c_double, POINTER(c_size_t), _OUT],
    "replay_finish": [_IN, _OUT, _OUT],
    "result_numbers": [_IN, c_char_p, POINTER(LentMatrix)],
    "result_json": [_IN, POINTER(c_char_p)],
}

# These keep the GIL: beside a busy thread, getting it back would take 5 ms each time. All others let go of it.
_SHORT_CALLS = ("frame_", "robot_answer", "result_")

_CALLBACK_FAILED = 7
_ERRORS: dict[int, type[Exception]] = {
    1: errors.InvalidArgumentError,
    2: errors.ClosedError,
    3: errors.UnsolvableError,
    4: errors.NoWayError,
    5: errors.LostError,
    6: errors.FileError,
    8: errors.UnsupportedError,
    9: MemoryError,
}


class _Raised(threading.local):
    """An exception cannot pass through the library, so a callback's waits here for the call to return."""

    error: BaseException | None = None


raised = _Raised()


def _check(status: int, _function: object, _arguments: object) -> None:
    if status == 0:
        return
    if status != _CALLBACK_FAILED:
        raise _ERRORS.get(status, errors.RubError)(library().rub_last_error().decode())
    error, raised.error = raised.error, None
    # Only Ctrl-C can end a callback before it has begun to catch.
    raise error or KeyboardInterrupt()


@functools.cache
def library() -> ctypes.CDLL:
    """It is loaded on first use, since a `Client` has no need of it."""
    path = os.path.join(os.path.dirname(__file__), "librub.so")
    try:
        loaded, with_gil = ctypes.CDLL(path), ctypes.PyDLL(path)
    except OSError as error:
        raise errors.UnsupportedError(f"{error}; install the wheel that scripts/build-bindings makes") from None
    for name, arguments in _SIGNATURES.items():
        function = getattr(with_gil if name.startswith(_SHORT_CALLS) else loaded, f"rub_{name}")
        function.argtypes = arguments
        function.errcheck = _check
        setattr(loaded, f"rub_{name}", function)
    loaded.rub_version.restype = loaded.rub_last_error.restype = c_char_p
    with_gil.rub_free.argtypes = [_IN]
    Handle.free = with_gil.rub_free
    return loaded


def made(function: Any, *arguments: object) -> Handle:
    """Calls a function whose last argument receives a handle."""
    handle = Handle()
    function(*arguments, handle)
    return handle


def settings_of(body: dict[str, Any]) -> bytes | None:
    return json.dumps(body).encode() if body else None


def json_of(result: Handle) -> dict[str, Any]:
    text = c_char_p()
    library().rub_result_json(result, text)
    body: dict[str, Any] = json.loads(text.value or b"")
    return body


def table_of(result: Handle, name: bytes) -> Array:
    lent = LentMatrix()
    library().rub_result_numbers(result, name, lent)
    return lent.copy()
