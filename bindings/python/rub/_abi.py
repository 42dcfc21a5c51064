"""rub.h for ctypes, which lets go of the GIL during every call.

A pointer that Rub only reads is declared as c_char_p, so that it takes bytes and keeps them alive. The arrays and
noises within a struct are spelt out as its own fields, which halves the time that it takes to fill one.
"""

from __future__ import annotations

import ctypes
import functools
import json
import os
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
    _fields_ = _array("data")


class Noise(Structure):
    _fields_ = _NOISE


class Matrix(Structure):
    _fields_ = [("data", c_char_p), ("rows", c_size_t), ("columns", c_size_t)]


class Key(Structure):
    _fields_ = [("kind", c_int), ("index", c_int32), ("name", c_char_p)]


class Observation(Structure):
    _fields_ = [
        ("type", c_char_p),
        *_array("value"),
        *_NOISE,
        *((name, c_char_p) for name in ("landmark", "id", "origin", "at", "time")),
        *_array("mount"),
        *_array("camera"),
    ]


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
        ("release", Release),
        ("user", c_void_p),
    ]


class Objective(Structure):
    _fields_ = [("cost", Cost), ("user", c_void_p)]


class Answer(Structure):
    _fields_ = [
        *((name, c_int32) for name in ("step", "settled", "lost", "rejected")),
        *((name, c_int32) for name in ("pose_size", "dimension", "velocity_size", "bias_size", "geodetic_size")),
        *((name, c_int32) for name in ("cache", "kept", "removed", "added")),
        ("update_ms", c_double),
        ("imu_gap", c_double),
        ("pose", c_double * 7),
        ("covariance", c_double * 36),
        ("velocity", c_double * 3),
        ("velocity_covariance", c_double * 9),
        ("bias", c_double * 6),
        ("geodetic", c_double * 3),
    ]


class Grid(Structure):
    _fields_ = [
        ("cells", c_void_p),
        ("width", c_size_t),
        ("height", c_size_t),
        *((name, c_double) for name in ("origin_x", "origin_y", "resolution")),
    ]


_IN, _OUT = c_void_p, POINTER(Handle)

SIGNATURES: dict[str, list[Any]] = {
    "frame_create": [_OUT],
    "frame_set_pose": [_IN, Numbers, Noise],
    "frame_set_motion": [_IN, Numbers, Noise],
    "frame_set_time": [_IN, c_double],
    "frame_set_resume": [_IN, Numbers],
    "frame_set_odometry_path": [_IN, Matrix],
    "frame_set_imu": [_IN, Matrix],
    "frame_add_observation": [_IN, POINTER(Observation)],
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
    "robot_answer": [_IN, POINTER(Answer)],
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
    try:
        loaded = ctypes.CDLL(os.path.join(os.path.dirname(__file__), "librub.so"))
    except OSError as error:
        raise errors.UnsupportedError(f"{error}; install the wheel that scripts/build-bindings makes") from None
    for name, arguments in SIGNATURES.items():
        function = getattr(loaded, f"rub_{name}")
        function.argtypes = arguments
        function.errcheck = _check
    loaded.rub_version.restype = loaded.rub_last_error.restype = c_char_p
    loaded.rub_free.argtypes = [_IN]
    Handle.free = loaded.rub_free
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
