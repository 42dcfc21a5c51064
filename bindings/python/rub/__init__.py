"""Rub tells a robot where it is and what to do next.

    robot = rub.Robot(pose=[0, 0, 0], sigmas=[1e-3] * 3)
    answer = robot.step(rub.Motion([1, 0, 0], sigmas=[0.1, 0.1, 0.01]),
                        [rub.Point("tree", [4.0, 1.5], sigmas=[0.2, 0.2])])

`Robot` runs in this process, `Client` is the same robot in a service, and `replay` plays a recorded log. Units are
metres, radians and seconds.
"""

from . import _abi
from ._answers import Answer, Candidate, Plan, Solution, Update
from ._base import BaseRobot
from ._callbacks import Outlook
from ._client import Client
from ._maps import Grid, Map
from ._measurements import (
    Camera,
    Closure,
    Compass,
    Factor,
    Gnss,
    Key,
    Motion,
    Observation,
    Pixel,
    Point,
    Position,
    Prior,
    Range,
    RangeBearing,
    Scan,
    Stereo,
    Uncertainty,
    Variable,
    landmark,
    pose,
    variable,
)
from ._replay import RubWarning, Run, replay
from ._robot import Robot
from ._settings import Imu, Sensor
from .errors import (
    ClosedError,
    FileError,
    InvalidArgumentError,
    LostError,
    NoWayError,
    RubError,
    ServiceError,
    UnsolvableError,
    UnsupportedError,
)

__all__ = [
    "Answer",
    "BaseRobot",
    "Camera",
    "Candidate",
    "Client",
    "ClosedError",
    "Closure",
    "Compass",
    "Factor",
    "FileError",
    "Gnss",
    "Grid",
    "Imu",
    "InvalidArgumentError",
    "Key",
    "LostError",
    "Map",
    "Motion",
    "NoWayError",
    "Observation",
    "Outlook",
    "Pixel",
    "Plan",
    "Point",
    "Position",
    "Prior",
    "Range",
    "RangeBearing",
    "Robot",
    "RubError",
    "RubWarning",
    "Run",
    "Scan",
    "Sensor",
    "ServiceError",
    "Solution",
    "Stereo",
    "Uncertainty",
    "UnsolvableError",
    "UnsupportedError",
    "Update",
    "Variable",
    "landmark",
    "pose",
    "replay",
    "variable",
    "version",
]


def version() -> str:
    """That of the library in this wheel."""
    text: bytes = _abi.library().rub_version()
    return text.decode()
