"""A robot in a service."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import ArrayLike

from . import _bodies, _settings
from ._answers import Answer, Solution, answer_of, solution_of
from ._base import BaseRobot
from ._callbacks import Objective
from ._measurements import Frame, Key, Motion, Observation, Scan, Uncertainty
from ._values import Array, Id, as_json, c_text, int32, matrix, vector
from .errors import ClosedError, InvalidArgumentError, RubError, ServiceError, UnsupportedError

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._connection import Connection


class _Request(NamedTuple):
    number: int
    body: dict[str, Any]


@dataclass
class _Counter:
    """Numbers a robot's steps, or its amendments."""

    last: int
    unanswered: _Request | None = None


class Client(BaseRobot):
    """The robot `id` of the service at `url`, which has each step on disk before it answers.

    With a `pose` or any other of `Robot`'s arguments, the robot is created. If it was created so before, or if none
    is given, the client goes on from its newest step. `map` is the id of a robot whose map it finds itself in, and
    `site` that of the site that it works in. `api_key` is by default RUB_API_KEY.

    A request that gets no answer, or a busy one, is sent again for `retry_for` seconds. After that comes a
    `ServiceError`, and the change may have been made or not: make the same call again, and it is made once. A client
    is for one thread.
    """

    def __init__(
        self,
        url: str,
        id: Id,
        pose: ArrayLike | None = None,
        *,
        sigmas: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        information: ArrayLike | None = None,
        observations: Collection[Observation] = (),
        scan: Scan | Sequence[Scan] | None = None,
        time: float | None = None,
        map: Id | None = None,
        site: Id | None = None,
        contribute: bool | None = None,
        api_key: str | None = None,
        retry_for: float = 60,
        **settings: Unpack[_settings.RobotSettings],
    ) -> None:
        # HTTP would be half of the time that importing rub takes.
        from ._connection import Connection

        noise = Uncertainty(sigmas=sigmas, covariance=covariance, information=information)
        first = Frame(pose=pose, pose_noise=noise, observations=observations, scan=scan, time=time)
        body = _bodies.body_of(first) | _settings.body_of(
            {**settings, "map": map, "site": site, "contribute": contribute}
        )
        self._route = f"/v1/robots/{_escaped(id, 'id')}"
        self._connection: Connection | None = Connection(url, api_key or os.environ.get("RUB_API_KEY"), retry_for)
        if body:
            self._service.json("PUT", self._route, body)
        status = self.status()
        self._counters = {"steps": _Counter(status["step"]), "amendments": _Counter(status.get("amendment", 0))}
        self._last_answer: dict[str, Any] = {}

    def intend_imu(self, samples: ArrayLike, time: float | None = None) -> None:
        self._service.json("POST", f"{self._route}/intent", as_json({"imu": matrix(samples, "imu"), "time": time}))

    def answer(self) -> Answer:
        status = self.status()
        newest = status["step"], status.get("amendment", 0)
        is_ours = newest == (self._counters["steps"].last, self._counters["amendments"].last)
        # The status has the pose as a review may have moved it since, but not what the change did.
        return answer_of(self._last_answer | status if is_ours else status)

    def status(self) -> dict[str, Any]:
        return self._service.json("GET", self._route)

    def solve(self) -> Solution:
        body = self._service.json("GET", f"{self._route}/map")
        body["rejected"] = self._service.json("GET", f"{self._route}/rejected")["rejected"]
        poses = np.array([entry["pose"] for entry in body["poses"]])
        steps = body.get("firstStep", 0) + np.arange(len(poses))
        return solution_of(body, np.column_stack([steps, _in_space(poses)]))

    def delete(self) -> None:
        """Removes the robot and its history from the service."""
        self._service.send("DELETE", self._route)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    @property
    def _service(self) -> Connection:
        if self._connection is None:
            raise ClosedError("the client has been closed")
        return self._connection

    def _step(self, frame: Frame) -> Answer:
        if frame.pose is not None:
            raise UnsupportedError("guess is for factors of your own, which a service does not take; use rub.Robot")
        return self._change("steps", _bodies.body_of(frame))

    def _amend(self, frame: Frame) -> Answer:
        return self._change("amendments", _bodies.body_of(frame))

    def _change(self, kind: str, body: dict[str, Any]) -> Answer:
        counter = self._counters[kind]
        earlier = counter.unanswered
        number = earlier.number if earlier and earlier.body == body else counter.last + 1
        counter.unanswered = _Request(number, body)
        try:
            self._last_answer = self._service.json("PUT", f"{self._route}/{kind}/{number}", body)
        except RubError as error:
            if _leaves_doubt(error):
                raise
            counter.unanswered = earlier
            if not (earlier and earlier.number == number and getattr(error, "code", None) == "different-body"):
                raise
            # A change that got no answer was made after all, so this is the one after it.
            counter.last = number
            if earlier.body == body:
                counter.unanswered = None
            return self._change(kind, body)
        counter.last, counter.unanswered = number, None
        return answer_of(self._last_answer)

    def _intend(self, action: Motion) -> None:
        body = {"action": vector(action.delta, "action"), **_bodies.noise_of(action)}
        self._service.json("POST", f"{self._route}/intent", as_json(body))

    def _plan(self, body: dict[str, Any], objective: Objective | None) -> dict[str, Any]:
        if objective is not None:
            raise UnsupportedError("a service takes no objective of your own; use rub.Robot")
        # Each copy of such a request would give up one more goal.
        return self._service.json("POST", f"{self._route}/plan", body, may_repeat=not body.get("giveUp"))

    def _covariance(self, keys: list[Key]) -> Array:
        query = "&".join(_parameter_of(key) for key in keys)
        return np.array(self._service.json("GET", f"{self._route}/covariance?{query}")["covariance"], np.float64)


def _leaves_doubt(error: RubError) -> bool:
    """After a 4xx nothing has changed."""
    return isinstance(error, ServiceError) and (error.status is None or error.status >= 500)


def _escaped(id: Id, name: str) -> str:
    if id == "":
        raise InvalidArgumentError(f"{name} must not be empty")
    return quote(c_text(id, name), safe="")


def _parameter_of(key: Key) -> str:
    if key.kind == "variable":
        raise UnsupportedError("a service has no variables of your own; use rub.Robot")
    return (
        f"poses={int32(key.number, 'a pose')}" if key.kind == "pose" else f"landmarks={_escaped(key.name, 'landmark')}"
    )


def _in_space(poses: Array) -> Array:
    if poses.shape[1] == 7:
        return poses
    half = poses[:, 2] / 2
    return np.column_stack([poses[:, :2], np.zeros((len(poses), 3)), np.sin(half), np.cos(half)])
