"""What a robot measures. Units are metres, radians and seconds."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._values import Array, Id, matrix, vector
from .errors import InvalidArgumentError


@dataclass(kw_only=True, eq=False)
class Uncertainty:
    """One of `sigmas`, `covariance` and `information`. A pose's is in its own frame, with translation first."""

    sigmas: ArrayLike | None = None
    covariance: ArrayLike | None = None
    information: ArrayLike | None = None


Form = Literal["sigmas", "covariance", "information"]


def stated(noise: Uncertainty) -> tuple[Form, ArrayLike] | None:
    """The one form that is given, if any."""
    if noise.covariance is None and noise.information is None:
        return None if noise.sigmas is None else ("sigmas", noise.sigmas)
    if noise.sigmas is None and noise.information is None and noise.covariance is not None:
        return "covariance", _square(noise.covariance, "covariance")
    if noise.sigmas is None and noise.covariance is None and noise.information is not None:
        return "information", _square(noise.information, "information")
    raise InvalidArgumentError("give only one of sigmas, covariance and information")


def _square(value: ArrayLike, name: str) -> Array:
    rows = matrix(value, name)
    if rows.shape[0] != rows.shape[1]:
        raise InvalidArgumentError(f"{name} must be square, not of shape {rows.shape}")
    return rows


@dataclass(eq=False)
class Motion(Uncertainty):
    """Odometry: the new pose in the frame of the last. Its uncertainty is by default the robot's `motion_noise`."""

    delta: ArrayLike


@dataclass(eq=False)
class Camera:
    """A pinhole camera, in pixels. A stereo pair has a `baseline`."""

    fx: float
    fy: float
    cx: float
    cy: float
    _: KW_ONLY
    skew: float = 0.0
    baseline: float | None = None


@dataclass(kw_only=True, eq=False)
class Observation(Uncertainty):
    """The base of all readings but scans and IMU samples.

    `id` names it for `amend(retract=...)`. `at` is the step that it is about, if not the newest. A position, a GNSS
    fix, a range or a heading may have its `time` instead. `mount` is the sensor's pose on the robot.
    """

    type: ClassVar[str]

    id: Id | None = None
    at: int | None = None
    time: float | None = None
    mount: ArrayLike | None = None
    # A kind that has one of these makes it an argument.
    landmark: Id | None = field(default=None, init=False, repr=False)
    origin: int | None = field(default=None, init=False, repr=False)
    camera: Camera | None = field(default=None, init=False, repr=False)
    value: ArrayLike


@dataclass(eq=False)
class _Sighting(Observation):
    landmark: Id | None = field()
    value: ArrayLike


@dataclass(eq=False)
class _Reading(Observation):
    value: ArrayLike


class Point(_Sighting):
    """`Point(landmark, [x, y])`: a landmark in the robot's frame. With None for its id, Rub finds which it is."""

    type = "point"


class RangeBearing(_Sighting):
    """`RangeBearing(landmark, [range, bearing])`, for a robot in the plane."""

    type = "range-bearing"


class Range(_Sighting):
    """`Range(beacon, distance)`."""

    type = "range"


@dataclass(eq=False)
class Pixel(_Sighting):
    """`Pixel(landmark, [u, v])`. The `camera` is by default that of the robot's `sensor`."""

    type = "pixel"

    camera: Camera | None = field(default=None, kw_only=True)


class Stereo(Pixel):
    """`Stereo(landmark, [u_left, u_right, v])`."""

    type = "stereo"


@dataclass(eq=False)
class Closure(Observation):
    """`Closure(origin, pose)`: the robot's pose in the frame of the pose of step `origin`."""

    type = "pose"

    origin: int = field()
    value: ArrayLike


class Position(_Reading):
    """`Position([x, y])`: the robot's position in the world."""

    type = "position"


class Gnss(_Reading):
    """`Gnss([latitude, longitude, height])`, in degrees. Its uncertainty is in metres east, north and up."""

    type = "gnss"


class Prior(_Reading):
    """`Prior(pose)`: the robot's pose in the world."""

    type = "prior"


class Compass(_Reading):
    """`Compass(heading)`, counter-clockwise, but for an offset that Rub estimates."""

    type = "compass"


@dataclass(eq=False)
class Scan:
    """One sweep of a planar laser, as ROS has it: infinity is no return, and NaN or 0 says nothing."""

    ranges: ArrayLike
    angle_min: float
    angle_increment: float
    _: KW_ONLY
    range_min: float = 0.0
    range_max: float | None = None
    mount: ArrayLike | None = None
    time_increment: float = 0.0
    time_offset: float = 0.0


class Key(NamedTuple):
    """Names a variable. `pose`, `landmark` and `variable` make one."""

    kind: Literal["pose", "landmark", "variable"]
    name: Id
    number: int


def pose(step: int) -> Key:
    """The robot's pose at a step."""
    return Key("pose", "", step)


def landmark(id: Id) -> Key:
    """The position of a landmark that is in the map."""
    return Key("landmark", id, 0)


def variable(name: str, index: int = 0) -> Key:
    """A variable of your own. Number those of one name upward from 0."""
    return Key("variable", name, index)


@dataclass(eq=False)
class Variable(Uncertainty):
    """Adds a variable of your own, with its first estimate: 1 to 6 numbers, or a pose if `is_pose`.

    With an uncertainty, that value is its prior too.
    """

    key: Key
    value: ArrayLike
    is_pose: bool = field(default=False, kw_only=True)


@dataclass(eq=False)
class Factor(Uncertainty):
    """A measurement model of your own.

    `error` is given an array for each key, and returns predicted minus measured. `jacobian` is given the same, and
    returns the derivatives by the variables' tangents, side by side in one matrix. A pose's tangent is in its own
    frame, with translation first. Without it they are found by central differences. Wrap the error of an angle.

    Both are called for as long as a robot holds the factor. They must always give the same answer, and must not call
    Rub. What they raise comes out of the call that they were in.

    A robot's `robust` applies to the factor, unless it is `trusted`, as a motion model should be.
    """

    keys: Sequence[Key]
    error: Callable[..., ArrayLike]
    jacobian: Callable[..., ArrayLike] | None = field(default=None, kw_only=True)
    id: Id | None = field(default=None, kw_only=True)
    trusted: bool = field(default=False, kw_only=True)


def _require_all(items: Collection[object], kind: type, name: str) -> None:
    # A call that is made again would find a generator empty.
    if not hasattr(items, "__len__"):
        raise InvalidArgumentError(f"{name} must be a list of rub.{kind.__name__}, not a {type(items).__name__}")
    for item in items:
        if not isinstance(item, kind):
            raise InvalidArgumentError(f"{name} must hold only rub.{kind.__name__}, not a {type(item).__name__}")


@dataclass(kw_only=True)
class Frame:
    """All that one call gives a robot."""

    pose: ArrayLike | None = None
    pose_noise: Uncertainty | None = None
    motion: Motion | None = None
    observations: Collection[Observation] = ()
    scan: Scan | Sequence[Scan] | None = None
    odometry_path: ArrayLike | None = None
    imu: ArrayLike | None = None
    time: float | None = None
    resume: bool | ArrayLike = False
    variables: Collection[Variable] = ()
    factors: Collection[Factor] = ()
    retract: Sequence[Id] = ()
    retain: Id | None = None

    def __post_init__(self) -> None:
        _require_all(self.observations, Observation, "observations")
        _require_all(self.scans, Scan, "scan")
        _require_all(self.variables, Variable, "variables")
        _require_all(self.factors, Factor, "factors")

    @property
    def scans(self) -> Sequence[Scan]:
        if self.scan is None:
            return ()
        return [self.scan] if isinstance(self.scan, Scan) else self.scan

    @property
    def resumed_near(self) -> Array | None:
        """None unless the robot resumes, and empty if it is not known where."""
        if isinstance(self.resume, bool | np.bool_):
            return np.empty(0) if self.resume else None
        return vector(self.resume, "resume")
