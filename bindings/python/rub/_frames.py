"""Passes measurements to librub, and reads its answers."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from ctypes import Array as CArray
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _callbacks
from ._answers import Answer, Update
from ._measurements import Factor, Frame, Key, Observation, Scan, Uncertainty, Variable, stated
from ._values import c_text, int32, matrix, number, vector
from .errors import InvalidArgumentError

_FORMS = {"sigmas": 0, "covariance": 1, "information": 2}
_KEY_KINDS = {"pose": 0, "landmark": 1, "variable": 2}
_CACHE_OUTCOMES: Final = ("miss", "nearest", "exact")


def numbers_of(value: ArrayLike | None, name: str) -> tuple[bytes | None, int]:
    if value is None:
        return None, 0
    numbers = vector(value, name)
    return numbers.tobytes(), numbers.size


def noise_of(noise: Uncertainty | None) -> tuple[int, bytes | None, int]:
    given = None if noise is None else stated(noise)
    if given is None:
        return 0, None, 0
    form, numbers = given
    # To librub, no numbers would be no uncertainty.
    if numbers.size == 0:
        raise InvalidArgumentError(f"{form} must not be empty")
    return _FORMS[form], numbers.tobytes(), numbers.size


def matrix_of(value: ArrayLike, name: str) -> _abi.Matrix:
    rows = matrix(value, name)
    return _abi.Matrix(rows.tobytes(), *rows.shape)


def time_of(time: float | None) -> bytes | None:
    return None if time is None else struct.pack("d", number(time, "time"))


def key_of(key: Key) -> _abi.Key:
    if not isinstance(key, Key):
        raise InvalidArgumentError(f"{key!r} is no key; use rub.pose, rub.landmark or rub.variable")
    return _abi.Key(_KEY_KINDS[key.kind], int32(key.number, f"a {key.kind}'s number"), c_text(key.name, key.kind))


def keys_of(keys: Sequence[Key]) -> CArray[_abi.Key]:
    return (_abi.Key * len(keys))(*map(key_of, keys))


def handle_of(frame: Frame) -> _abi.Handle:
    library = _abi.library()
    handle = _abi.made(library.rub_frame_create)
    if frame.pose is not None:
        library.rub_frame_set_pose(handle, *stated_numbers(frame.pose, frame.pose_noise, "pose"))
    if frame.motion is not None:
        library.rub_frame_set_motion(handle, *stated_numbers(frame.motion.delta, frame.motion, "motion.delta"))
    if frame.time is not None:
        library.rub_frame_set_time(handle, number(frame.time, "time"))
    if (near := frame.resumed_near) is not None:
        library.rub_frame_set_resume(handle, _abi.Numbers(*numbers_of(near, "resume")))
    if frame.odometry_path is not None:
        library.rub_frame_set_odometry_path(handle, matrix_of(frame.odometry_path, "odometry_path"))
    if frame.imu is not None:
        library.rub_frame_set_imu(handle, matrix_of(frame.imu, "imu"))
    if frame.retain is not None:
        library.rub_frame_set_retain(handle, c_text(frame.retain, "retain"))
    for observation in frame.observations:
        library.rub_frame_add_observation(handle, _observation_of(observation))
    for scan in frame.scans:
        library.rub_frame_add_scan(handle, _scan_of(scan))
    for variable in frame.variables:
        library.rub_frame_add_variable(handle, _variable_of(variable))
    for factor in frame.factors:
        _add_factor(handle, factor)
    for retracted in frame.retract:
        library.rub_frame_add_retraction(handle, c_text(retracted, "retract"))
    return handle


def stated_numbers(value: ArrayLike, noise: Uncertainty | None, name: str) -> tuple[_abi.Numbers, _abi.Noise]:
    return _abi.Numbers(*numbers_of(value, name)), _abi.Noise(*noise_of(noise))


def _observation_of(given: Observation) -> _abi.Observation:
    observation = _abi.Observation(given.type.encode(), *numbers_of(given.value, "value"), *noise_of(given))
    if given.landmark is not None:
        observation.landmark = c_text(given.landmark, "landmark")
    if given.id is not None:
        observation.id = c_text(given.id, "id")
    if given.origin is not None:
        observation.origin = struct.pack("i", int32(given.origin, "origin"))
    if given.at is not None:
        observation.at = struct.pack("i", int32(given.at, "at"))
    if given.time is not None:
        observation.time = time_of(given.time)
    if given.mount is not None:
        observation.mount, observation.mount_count = numbers_of(given.mount, "mount")
    if (camera := given.camera) is not None:
        intrinsics = [camera.fx, camera.fy, camera.cx, camera.cy, camera.skew, camera.baseline or 0]
        observation.camera, observation.camera_count = numbers_of(intrinsics, "camera")
    return observation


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


def _add_factor(frame: _abi.Handle, given: Factor) -> None:
    noise = stated(given)
    if noise is None:
        raise InvalidArgumentError("a factor needs sigmas, or else covariance or information")
    factor = _abi.Factor(keys_of(given.keys), len(given.keys), len(noise[1]), *noise_of(given))
    if given.id is not None:
        factor.id = c_text(given.id, "id")
    factor.evaluate = _callbacks.evaluate
    factor.has_jacobian = given.jacobian is not None
    factor.release = _callbacks.release
    factor.user = _callbacks.hold((given.error, given.jacobian))
    try:
        _abi.library().rub_frame_add_factor(frame, factor)
    except Exception:
        _callbacks.release(factor.user)
        raise


def answer_of(robot: _abi.Handle) -> Answer:
    given = _abi.Answer()
    _abi.library().rub_robot_answer(robot, given)
    dimension = given.dimension
    answer = Answer(
        given.step,
        np.frombuffer(given.pose, count=given.pose_size),
        np.frombuffer(given.covariance, count=dimension * dimension).reshape(dimension, dimension),
        bool(given.settled),
        bool(given.lost),
        given.rejected,
        Update(_CACHE_OUTCOMES[given.cache], given.kept, given.removed, given.added, given.update_ms),
        imu_gap=given.imu_gap or None,
    )
    if given.velocity_size:
        answer.velocity = np.array(given.velocity)
        answer.velocity_covariance = np.array(given.velocity_covariance).reshape(3, 3)
    if given.bias_size:
        answer.bias = np.array(given.bias[: given.bias_size])
    if given.geodetic_size:
        answer.geodetic = np.array(given.geodetic)
    return answer
