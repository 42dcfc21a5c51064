"""Passes measurements to librub, and reads its answers."""

from __future__ import annotations

import ctypes
import functools
import struct
from array import array
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _callbacks
from ._answers import Answer, Update
from ._measurements import Camera, Factor, Frame, Key, Observation, Scan, Uncertainty, Variable, stated
from ._values import Id, c_text, id_text, int32, matrix, number, vector
from .errors import InvalidArgumentError

_FORMS = {"sigmas": 0, "covariance": 1, "information": 2}
_KEY_KINDS = {"pose": 0, "landmark": 1, "variable": 2}
_NO_REST = bytes(_abi.OBSERVATION_REST.size)
_EMPTY_ANSWER = bytes(ctypes.sizeof(_abi.Answer))
_CACHE_OUTCOMES: Final = ("miss", "nearest", "exact")


def _doubles(value: ArrayLike, name: str) -> array[float]:
    if isinstance(value, list):
        # A short list is converted in a third of the time that NumPy takes, which says what is wrong with any other.
        try:
            return array("d", value)
        except (TypeError, OverflowError):
            pass
    return array("d", vector(value, name).tobytes())


def _noise_doubles(noise: Uncertainty | None) -> tuple[int, array[float]]:
    if noise is None or (given := stated(noise)) is None:
        return 0, array("d")
    form, numbers = given
    doubles = _doubles(numbers if form == "sigmas" else np.ravel(numbers), form)
    # To librub, no numbers would be no uncertainty.
    if not doubles:
        raise InvalidArgumentError(f"{form} must not be empty")
    return _FORMS[form], doubles


def numbers_of(value: ArrayLike | None, name: str) -> tuple[bytes | None, int]:
    if value is None:
        return None, 0
    doubles = _doubles(value, name)
    return doubles.tobytes(), len(doubles)


def noise_of(noise: Uncertainty | None) -> tuple[int, bytes, int]:
    form, doubles = _noise_doubles(noise)
    return form, doubles.tobytes(), len(doubles)


def matrix_of(value: ArrayLike, name: str) -> _abi.Matrix:
    rows = matrix(value, name)
    return _abi.Matrix(rows.tobytes(), *rows.shape)


def time_of(time: float | None) -> bytes | None:
    return None if time is None else struct.pack("d", number(time, "time"))


def key_of(key: Key) -> _abi.Key:
    if not isinstance(key, Key):
        raise InvalidArgumentError(f"{key!r} is no key; use rub.pose, rub.landmark or rub.variable")
    return _abi.Key(_KEY_KINDS[key.kind], int32(key.number, f"a {key.kind}'s number"), c_text(key.name, key.kind))


def keys_of(keys: Sequence[Key]) -> ctypes.Array[_abi.Key]:
    return (_abi.Key * len(keys))(*map(key_of, keys))


def handle_of(frame: Frame, keeper: _callbacks.Keeper) -> _abi.Handle:
    library = _abi.library()
    handle = _abi.made(library.rub_frame_create)
    if frame.pose is not None:
        library.rub_frame_set_pose(handle, *stated_numbers(frame.pose, frame.pose_noise, "pose"))
    if frame.motion is not None:
        library.rub_frame_set_motion(handle, *stated_numbers(frame.motion.delta, frame.motion, "motion.delta"))
    if frame.time is not None:
        library.rub_frame_set_time(handle, number(frame.time, "time"))
    if (near := frame.resumed_near) is not None:
        library.rub_frame_set_resume(handle, stated_numbers(near, None, "resume")[0])
    if frame.odometry_path is not None:
        library.rub_frame_set_odometry_path(handle, matrix_of(frame.odometry_path, "odometry_path"))
    if frame.imu is not None:
        library.rub_frame_add_imu(handle, matrix_of(frame.imu, "imu"))
    if frame.retain is not None:
        library.rub_frame_set_retain(handle, c_text(frame.retain, "retain"))
    pointed_to: list[object] = []
    if packed := [_packed(observation, pointed_to) for observation in frame.observations]:
        library.rub_frame_add_observations(handle, b"".join(packed), len(packed))
    for scan in frame.scans:
        library.rub_frame_add_scan(handle, _scan_of(scan))
    for variable in frame.variables:
        library.rub_frame_add_variable(handle, _variable_of(variable))
    for factor in frame.factors:
        _add_factor(handle, factor, keeper)
    for retracted in frame.retract:
        library.rub_frame_add_retraction(handle, c_text(retracted, "retract"))
    return handle


def stated_numbers(value: ArrayLike, noise: Uncertainty | None, name: str) -> tuple[_abi.Numbers, _abi.Noise]:
    doubles = _doubles(value, name)
    form, of_noise = _noise_doubles(noise)
    numbers = _abi.Numbers(*doubles.buffer_info())
    numbers.pointed_to = doubles, of_noise
    return numbers, _abi.Noise(form, *of_noise.buffer_info())


def _packed(given: Observation, pointed_to: list[object]) -> bytes:
    """A rub_observation. What it points to is added to the list, which must outlast it."""
    value = _doubles(given.value, "value")
    form, noise = _noise_doubles(given)
    names = _names_of(given.type, None if given.landmark is None else id_text(given.landmark, "landmark"))
    pointed_to += names, value, noise
    head = _abi.OBSERVATION_HEAD.pack(
        names.type, value.buffer_info()[0], len(value), form, noise.buffer_info()[0], len(noise), names.landmark
    )
    is_now = given.at is None and given.time is None and given.origin is None
    if is_now and given.id is None and given.mount is None and given.camera is None:
        return head + _NO_REST
    return head + _packed_rest(given, pointed_to)


def _packed_rest(given: Observation, pointed_to: list[object]) -> bytes:
    singles: list[array[Any] | None] = [
        None if given.id is None else _letters(given.id, "id"),
        None if given.origin is None else array("i", [int32(given.origin, "origin")]),
        None if given.at is None else array("i", [int32(given.at, "at")]),
        None if given.time is None else array("d", [number(given.time, "time")]),
    ]
    mount = _doubles([] if given.mount is None else given.mount, "mount")
    camera = _doubles([] if given.camera is None else _intrinsics_of(given.camera), "camera")
    pointed_to += singles, mount, camera
    addresses = (0 if single is None else single.buffer_info()[0] for single in singles)
    return _abi.OBSERVATION_REST.pack(*addresses, *mount.buffer_info(), *camera.buffer_info())


def _letters(text: Id, name: str) -> array[int]:
    return array("B", c_text(text, name) + b"\0")


class _Names:
    """The addresses of an observation's type and landmark, which come again and again."""

    def __init__(self, type: str, landmark: str | None) -> None:
        self._texts = _letters(type, "type"), _letters(landmark or "", "landmark")
        self.type = self._texts[0].buffer_info()[0]
        self.landmark = 0 if landmark is None else self._texts[1].buffer_info()[0]


_names_of = functools.lru_cache(maxsize=1024)(_Names)


def _intrinsics_of(camera: Camera) -> list[float]:
    return [camera.fx, camera.fy, camera.cx, camera.cy, camera.skew, camera.baseline or 0]


def _scan_of(given: Scan) -> _abi.Scan:
    with np.errstate(over="ignore"):
        ranges = vector(given.ranges, "ranges").astype(np.float32)
    return _abi.Scan(
        number(given.angle_min, "angle_min"),
        number(given.angle_increment, "angle_increment"),
        number(given.range_min, "range_min"),
        0 if given.range_max is None else number(given.range_max, "range_max"),
        ranges.tobytes(),
        ranges.size,
        *numbers_of(given.mount, "mount"),
        number(given.time_increment, "time_increment"),
        number(given.time_offset, "time_offset"),
    )


def _variable_of(given: Variable) -> _abi.Variable:
    key = key_of(given.key)
    if given.key.kind != "variable":
        raise InvalidArgumentError(f"the robot adds each {given.key.kind} itself; name your own by rub.variable")
    return _abi.Variable(key.name, key.index, bool(given.is_pose), *numbers_of(given.value, "value"), *noise_of(given))


def _add_factor(frame: _abi.Handle, given: Factor, keeper: _callbacks.Keeper) -> None:
    noise = stated(given)
    if noise is None:
        raise InvalidArgumentError("a factor needs sigmas, or else covariance or information")
    stated_noise = noise_of(given)
    rows = len(np.atleast_1d(noise[1]))
    factor = _abi.Factor(keys_of(given.keys), len(given.keys), rows, *stated_noise)
    if given.id is not None:
        factor.id = c_text(given.id, "id")
    factor.evaluate = _callbacks.evaluate
    factor.has_jacobian = given.jacobian is not None
    factor.is_trusted = bool(given.trusted)
    factor.release = _callbacks.release
    factor.user = _callbacks.hold((given.error, given.jacobian), keeper)
    try:
        _abi.library().rub_frame_add_factor(frame, factor)
    except Exception:
        _callbacks.release(factor.user)
        raise


def answer_of(robot: _abi.Handle) -> Answer:
    given = array("d", _EMPTY_ANSWER)
    _abi.library().rub_robot_answer(robot, given.buffer_info()[0])
    head = _abi.ANSWER_HEAD.unpack_from(given)
    step, settled, lost, rejected, pose_size, dimension, velocity_size, bias_size, geodetic_size = head[:9]
    cache, kept, removed, added, update_ms, imu_gap = head[9:]
    numbers = np.frombuffer(given)
    answer = Answer(
        step,
        numbers[_abi.POSE : _abi.POSE + pose_size],
        numbers[_abi.COVARIANCE : _abi.COVARIANCE + dimension * dimension].reshape(dimension, dimension),
        bool(settled),
        bool(lost),
        rejected,
        Update(_CACHE_OUTCOMES[cache], kept, removed, added, update_ms),
    )
    if velocity_size:
        answer.velocity = numbers[_abi.VELOCITY : _abi.VELOCITY_COVARIANCE]
        answer.velocity_covariance = numbers[_abi.VELOCITY_COVARIANCE : _abi.BIAS].reshape(3, 3)
    if bias_size:
        answer.bias = numbers[_abi.BIAS : _abi.BIAS + bias_size]
    if geodetic_size:
        answer.geodetic = numbers[_abi.GEODETIC :]
    if imu_gap:
        answer.imu_gap = imu_gap
    return answer
