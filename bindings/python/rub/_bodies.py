"""Measurements as the bodies of the service's requests."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._measurements import Frame, Observation, Scan, Uncertainty, stated
from ._values import as_json, matrix, vector
from .errors import UnsupportedError


def noise_of(noise: Uncertainty | None) -> dict[str, object]:
    given = None if noise is None else stated(noise)
    if given is None:
        return {}
    form, numbers = given
    return {form: vector(numbers, form) if form == "sigmas" else numbers}


def body_of(frame: Frame) -> dict[str, Any]:
    if len(frame.variables) + len(frame.factors) > 0:
        raise UnsupportedError("a service takes no factors or variables of your own; use rub.Robot")
    motion, near = frame.motion, frame.resumed_near
    fields = {
        "pose": None if frame.pose is None else vector(frame.pose, "pose"),
        **noise_of(frame.pose_noise),
        "motion": None if motion is None else {"delta": vector(motion.delta, "motion.delta"), **noise_of(motion)},
        "observations": [_observation_of(observation) for observation in frame.observations] or None,
        "scans": [_scan_of(scan) for scan in frame.scans] or None,
        "odometry_path": None if frame.odometry_path is None else matrix(frame.odometry_path, "odometry_path"),
        "imu": None if frame.imu is None else matrix(frame.imu, "imu"),
        "time": frame.time,
        "resume": None if near is None else {"pose": near if near.size else None},
        "retract": frame.retract or None,
        "retain": frame.retain,
    }
    body: dict[str, Any] = as_json(fields)
    return body


def _observation_of(given: Observation) -> dict[str, object]:
    return {
        "type": given.type,
        "value": vector(given.value, "value"),
        **noise_of(given),
        "landmark": given.landmark,
        "id": given.id,
        "from": given.origin,
        "at": given.at,
        "time": given.time,
        "mount": given.mount,
        "camera": given.camera,
    }


def _scan_of(given: Scan) -> dict[str, object]:
    ranges = vector(given.ranges, "ranges")
    # In a request null is no return, and 0 says nothing.
    known = np.where(ranges > 0, ranges, 0).tolist()
    return {**vars(given), "ranges": [None if beam == np.inf else beam for beam in known]}
