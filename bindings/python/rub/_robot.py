"""A robot in this process."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _abi, _callbacks, _frames
from ._answers import Answer, Solution, solution_of
from ._base import BaseRobot
from ._maps import Map, map_handle
from ._measurements import Factor, Frame, Key, Motion, Observation, Scan, Uncertainty, Variable
from ._settings import RobotSettings, body_of
from ._values import Array, Path, c_path
from .errors import ClosedError, InvalidArgumentError

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Robot(BaseRobot):
    """A robot in this process, which has taken its step 0.

    `pose` and its uncertainty are the first pose. A robot with an `imu` or a `map` needs none: it finds its own.
    `history_steps` is for how long a pose is remembered after it has left the belief. The other settings are those
    of a robot over HTTP.

    Any thread may read a robot while another changes it. Changes take turns, so give each thread a `fork` of its own.
    """

    _handle: _abi.Handle | None
    _keeper: _callbacks.Keeper
    _turn: threading.RLock

    def __init__(
        self,
        pose: ArrayLike | None = None,
        *,
        sigmas: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        information: ArrayLike | None = None,
        observations: Collection[Observation] = (),
        scan: Scan | Sequence[Scan] | None = None,
        time: float | None = None,
        variables: Collection[Variable] = (),
        factors: Collection[Factor] = (),
        map: Map | Path | None = None,
        history_steps: int | None = None,
        **settings: Unpack[RobotSettings],
    ) -> None:
        if pose is None and any(form is not None for form in (sigmas, covariance, information)):
            raise InvalidArgumentError("pose is required with its uncertainty")
        first = Frame(
            pose=pose,
            pose_noise=Uncertainty(sigmas=sigmas, covariance=covariance, information=information),
            observations=observations,
            scan=scan,
            time=time,
            variables=variables,
            factors=factors,
        )
        text = _abi.settings_of(body_of({**settings, "history_steps": history_steps}))
        keeper: _callbacks.Keeper = {}
        frame = _frames.handle_of(first, keeper)
        self._hold(_abi.made(_abi.library().rub_robot_create, frame, text, map_handle(map)), keeper)

    @classmethod
    def load(cls, path: Path) -> Robot:
        """Reads a file that `save` wrote. Its answer is not `settled` until its next change."""
        return cls._of(_abi.made(_abi.library().rub_robot_load, c_path(path)))

    def save(self, path: Path) -> None:
        """Writes the whole robot, unless it has a `Factor` of your own. Every later release opens the file."""
        _abi.library().rub_robot_save(self._current, c_path(path))

    def fork(self) -> Robot:
        """A robot that goes its own way from here. It shares all with this one, so it costs nothing."""
        return self._of(self._current, self._keeper)

    def intend_imu(self, samples: ArrayLike, time: float | None = None) -> None:
        self._change(_abi.library().rub_robot_intend_imu, _frames.matrix_of(samples, "imu"), _frames.time_of(time))

    def review(self) -> Answer:
        """Tests every rejected measurement again. Call it at a run's end."""
        return _frames.answer_of(self._change(_abi.library().rub_robot_review))

    def answer(self) -> Answer:
        return _frames.answer_of(self._current)

    def estimate(self, key: Key) -> Array:
        """The value of one variable, without solving the whole map."""
        value, size = (ctypes.c_double * 7)(), ctypes.c_size_t()
        _abi.library().rub_robot_estimate(self._current, _frames.key_of(key), value, size)
        return np.array(value[: size.value])

    def status(self) -> dict[str, Any]:
        return _abi.json_of(_abi.made(_abi.library().rub_robot_status, self._current))

    def solve(self) -> Solution:
        result = _abi.made(_abi.library().rub_robot_solve, self._current)
        return solution_of(_abi.json_of(result), _abi.table_of(result, b"trajectory"))

    def map(self) -> Map:
        """Settles the map of a robot with scans, and gives those at their poses."""
        return Map(_abi.made(_abi.library().rub_robot_map, self._current))

    def close(self) -> None:
        with self._turn:
            self._handle = None

    def __copy__(self) -> Robot:
        return self.fork()

    def __deepcopy__(self, _memo: object) -> Robot:
        return self.fork()

    @classmethod
    def _of(cls, handle: _abi.Handle, keeper: _callbacks.Keeper | None = None) -> Robot:
        robot = cls.__new__(cls)
        robot._hold(handle, {} if keeper is None else keeper)
        return robot

    def _hold(self, handle: _abi.Handle, keeper: _callbacks.Keeper) -> None:
        self._handle = handle
        self._keeper = keeper
        # A factor that calls its own robot is then refused by the library, and does not wait for ever.
        self._turn = threading.RLock()

    @property
    def _current(self) -> _abi.Handle:
        handle = self._handle
        if handle is None:
            raise ClosedError("the robot has been closed")
        return handle

    def _change(self, function: Any, *arguments: object) -> _abi.Handle:
        with self._turn:
            self._handle = _abi.made(function, self._current, *arguments)
            return self._handle

    def _step(self, frame: Frame) -> Answer:
        return _frames.answer_of(self._change(_abi.library().rub_robot_step, _frames.handle_of(frame, self._keeper)))

    def _amend(self, frame: Frame) -> Answer:
        return _frames.answer_of(self._change(_abi.library().rub_robot_amend, _frames.handle_of(frame, self._keeper)))

    def _intend(self, action: Motion) -> None:
        self._change(_abi.library().rub_robot_intend, *_frames.stated_numbers(action.delta, action, "action"))

    def _plan(self, body: dict[str, Any], objective: _callbacks.Objective | None) -> dict[str, Any]:
        planned, result = _abi.Handle(), _abi.Handle()
        with self._turn, _callbacks.lent(objective) as own:
            _abi.library().rub_robot_plan(self._current, _abi.Numbers(), _abi.settings_of(body), own, planned, result)
            self._handle = planned
        return _abi.json_of(result)

    def _covariance(self, keys: list[Key]) -> Array:
        result = _abi.made(_abi.library().rub_robot_covariance, self._current, _frames.keys_of(keys), len(keys))
        return _abi.table_of(result, b"covariance")
