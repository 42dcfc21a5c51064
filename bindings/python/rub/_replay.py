"""Recorded logs."""

from __future__ import annotations

import ctypes
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _abi
from ._maps import Map, map_handle
from ._robot import Robot
from ._settings import ReplaySettings
from ._values import Array, Path, as_json, c_path

if TYPE_CHECKING:
    from typing_extensions import Unpack

# In seconds. Python sees Ctrl-C only between calls.
_SLICE = 0.1


class RubWarning(UserWarning):
    """Something in a log was odd or was left out, or an answer is in doubt."""


@dataclass(eq=False)
class Run:
    """A log that has been played to its end.

    `trajectory` has the rows of trajectory.tum: the time or else the pose's id, x, y, z, qx, qy, qz, qw. `summary`
    has the keys of `rub replay --json`. `robot` is the robot after the last step.
    """

    trajectory: Array
    summary: dict[str, Any]
    robot: Robot


def replay(
    path: Path,
    *,
    map: Map | Path | None = None,
    on_step: Callable[[Robot], object] | None = None,
    **settings: Unpack[ReplaySettings],
) -> Run:
    """Plays any log of `rub replay` but images, with the same answers.

    The settings are its flags, such as `robust="gated"`, `settle=False` or `topics=["scan=/front"]`. With a `map`,
    the robot finds itself in that. `on_step` is given a fork of the robot after each step. Each of the summary's
    `warnings` is issued as a `RubWarning` too.
    """
    library = _abi.library()
    log = _abi.made(library.rub_replay_open, c_path(path), _abi.settings_of(as_json(settings)), map_handle(map))
    while (robot := _advance(log, 0 if on_step else _SLICE)) is not None:
        if on_step:
            on_step(robot)
    last, result = _abi.Handle(), _abi.Handle()
    library.rub_replay_finish(log, last, result)
    summary = _abi.json_of(result)
    for warning in summary["warnings"]:
        warnings.warn(warning, RubWarning, stacklevel=2)
    return Run(_abi.table_of(result, b"trajectory"), summary, Robot._of(last))


def _advance(log: _abi.Handle, seconds: float) -> Robot | None:
    """None at the log's end."""
    played = ctypes.c_size_t()
    robot = _abi.made(_abi.library().rub_replay_advance, log, seconds, played)
    return Robot._of(robot) if played.value else None
