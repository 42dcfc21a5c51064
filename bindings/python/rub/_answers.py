"""What a robot answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ._values import Array


def _array(body: Mapping[str, Any], name: str) -> Array | None:
    return np.array(body[name], np.float64) if name in body else None


@dataclass(eq=False)
class Update:
    """What an update did: how well the action was foreseen, how many factors were, and how long it took."""

    cache: Literal["miss", "nearest", "exact"] = "miss"
    kept: int = 0
    removed: int = 0
    added: int = 0
    ms: float = 0.0


@dataclass(eq=False)
class Answer:
    """The newest pose, with its covariance in its own frame.

    While `lost` is true, do not use the pose. If `settled` is false, it may be further off than its covariance says.
    `rejected` counts the new measurements that the estimate does not follow. It and `update` are 0 for a change that
    was made before the robot was loaded, or by another client. The rest is None without an IMU or a datum.
    """

    step: int
    pose: Array
    covariance: Array
    settled: bool
    lost: bool
    rejected: int
    update: Update
    velocity: Array | None = None
    velocity_covariance: Array | None = None
    bias: Array | None = None
    geodetic: Array | None = None
    imu_gap: float | None = None


def answer_of(body: Mapping[str, Any]) -> Answer:
    update = body.get("update")
    return Answer(
        body["step"],
        np.array(body["pose"], np.float64),
        np.array(body["covariance"], np.float64),
        body.get("settled", False),
        body.get("lost", False),
        body.get("rejected", 0),
        Update(*(update[name] for name in ("cache", "kept", "removed", "added", "ms"))) if update else Update(),
        _array(body, "velocity"),
        _array(body, "velocityCovariance"),
        _array(body, "bias"),
        _array(body, "geodetic"),
        body.get("imuGap"),
    )


@dataclass(eq=False)
class Candidate:
    """A sequence of actions that the planner weighed. The last three are for a robot with scans."""

    actions: Array
    cost: float
    position_sigma: float
    path: Array | None
    max_position_sigma: float | None
    collision_chance: float | None


@dataclass(eq=False)
class Plan:
    """The `action` to take now, and among walls the corners of the `path`.

    A robot that explores has a `goal` until it is `done`, and `exploration` has the rest of what HTTP answers.
    """

    action: Array
    candidates: list[Candidate]
    path: Array | None
    goal: Array | None
    done: bool
    exploration: dict[str, Any] | None


def plan_of(body: Mapping[str, Any]) -> Plan:
    return Plan(
        np.array(body["action"], np.float64),
        [_candidate_of(candidate) for candidate in body["candidates"]],
        _array(body, "path"),
        _array(body, "goal"),
        body.get("done", False),
        body.get("exploration"),
    )


def _candidate_of(body: Mapping[str, Any]) -> Candidate:
    return Candidate(
        np.array(body["actions"], np.float64),
        # JSON has no infinity.
        np.inf if body["cost"] is None else body["cost"],
        body["positionSigma"],
        _array(body, "path"),
        body.get("maxPositionSigma"),
        body.get("collisionChance"),
    )


@dataclass(eq=False)
class Solution:
    """The whole map, solved as of one moment.

    Each row of `trajectory` is step, x, y, z, qx, qy, qz, qw. `rejected` lists what is judged false at present.
    """

    trajectory: Array
    landmarks: dict[str, Array]
    rejected: list[dict[str, Any]]
    settled: bool


def solution_of(body: Mapping[str, Any], trajectory: Array) -> Solution:
    landmarks = {entry["id"]: np.array(entry["position"], np.float64) for entry in body["landmarks"]}
    return Solution(trajectory, landmarks, body["rejected"], body["settled"])
