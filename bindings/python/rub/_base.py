"""What a robot in this process and one in a service share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from ._answers import Answer, Plan, Solution, plan_of
from ._callbacks import Objective
from ._measurements import Factor, Frame, Key, Motion, Observation, Scan, Variable, landmark, pose
from ._settings import PlanSettings, Retain
from ._values import Array, Id, as_json, several
from .errors import InvalidArgumentError

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class BaseRobot(ABC):
    """A `Robot` or a `Client`. A call that raises leaves it as it was.

    A pose is [x, y, heading] or [x, y, z, qx, qy, qz, qw]. Factors, variables and objectives of your own are for a
    `Robot` only.
    """

    def step(
        self,
        motion: Motion | ArrayLike | None = None,
        observations: Collection[Observation] = (),
        *,
        scan: Scan | Sequence[Scan] | None = None,
        odometry_path: ArrayLike | None = None,
        imu: ArrayLike | None = None,
        time: float | None = None,
        resume: bool | ArrayLike = False,
        variables: Collection[Variable] = (),
        factors: Collection[Factor] = (),
        guess: ArrayLike | None = None,
    ) -> Answer:
        """Takes the next step, and gives the new pose.

        `motion` may be left out if the rest determines the pose. `guess` then says where your own factors start from.
        `scan` is one, or one for each laser. Each row of `imu` is time, gx, gy, gz, ax, ay, az. `resume` says that
        nothing links this step to the last: it is True, or about where the robot is now.
        """
        return self._step(
            Frame(
                pose=guess,
                motion=None if motion is None else _motion_of(motion),
                observations=observations,
                scan=scan,
                odometry_path=odometry_path,
                imu=imu,
                time=time,
                resume=resume,
                variables=variables,
                factors=factors,
            )
        )

    def amend(
        self,
        observations: Collection[Observation] = (),
        *,
        retract: Collection[Id] = (),
        retain: Retain | None = None,
        variables: Collection[Variable] = (),
        factors: Collection[Factor] = (),
    ) -> Answer:
        """Changes the belief without a step: adds late measurements, and takes back those with these ids."""
        retracted = several(retract, "retract")
        return self._amend(
            Frame(observations=observations, retract=retracted, retain=retain, variables=variables, factors=factors)
        )

    def intend(self, action: ArrayLike | Motion) -> None:
        """Computes the belief that an action leads to, while the robot moves. The next step then only repairs it."""
        self._intend(_motion_of(action))

    @abstractmethod
    def intend_imu(self, samples: ArrayLike, time: float | None = None) -> None:
        """`intend` for a robot that its IMU moves, given the next step's samples and time."""

    def plan(
        self,
        goal: ArrayLike,
        *,
        candidates: Iterable[ArrayLike] | None = None,
        objective: Objective | None = None,
        **settings: Unpack[PlanSettings],
    ) -> Plan:
        """Chooses the next action toward a position, among the walls if the robot has scans.

        `candidates` are your own sequences of actions to choose among. `objective` gives the cost of each step ahead
        from its `Outlook`. Without scans it replaces the cost of being far from the goal, and with them it adds to it.
        Raises `NoWayError`, or `LostError`.
        """
        return plan_of(self._plan(as_json({**settings, "goal": goal, "candidates": candidates}), objective))

    def explore(
        self,
        *,
        boundary: ArrayLike | None = None,
        give_up: bool = False,
        rule: Literal["belief", "nearest"] | None = None,
        objective: Objective | None = None,
        **settings: Unpack[PlanSettings],
    ) -> Plan:
        """`plan` for a robot with scans that chooses its own goals. Call it before each step, until it is `done`.

        `boundary` has the corners of a polygon to stay in. Pass `give_up` once if the robot does not get to its goal.
        """
        body = {**settings, "explore": True, "boundary": boundary, "give_up": give_up, "rule": rule}
        return plan_of(self._plan(as_json(body), objective))

    def covariance(
        self, poses: Collection[int] = (), landmarks: Collection[Id] = (), variables: Collection[Key] = ()
    ) -> Array:
        """The joint covariance of the poses of some steps, then of some landmarks, then of variables of your own.

        A pose's rows are in its own frame, and a landmark's in the map's.
        """
        own = several(variables, "variables")
        if not all(isinstance(key, Key) and key.kind == "variable" for key in own):
            raise InvalidArgumentError("variables must hold only keys from rub.variable")
        return self._covariance(
            [*map(pose, several(poses, "poses")), *map(landmark, several(landmarks, "landmarks")), *own]
        )

    @abstractmethod
    def answer(self) -> Answer:
        """The newest pose."""

    @abstractmethod
    def status(self) -> dict[str, Any]:
        """Its `health`, `calibration`, what it has `retained`, and the other keys of a robot's status over HTTP."""

    @abstractmethod
    def solve(self) -> Solution:
        """Settles the whole map, which takes a time that grows with it."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of what it holds now, and not when it is collected."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _step(self, frame: Frame) -> Answer: ...

    @abstractmethod
    def _amend(self, frame: Frame) -> Answer: ...

    @abstractmethod
    def _intend(self, action: Motion) -> None: ...

    @abstractmethod
    def _plan(self, body: dict[str, Any], objective: Objective | None) -> dict[str, Any]: ...

    @abstractmethod
    def _covariance(self, keys: list[Key]) -> Array: ...


def _motion_of(given: Motion | ArrayLike) -> Motion:
    return given if isinstance(given, Motion) else Motion(given)
