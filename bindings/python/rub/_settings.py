"""What makes a robot, a plan and a replay. docs/service.md has each field, by its name in camelCase."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from ._measurements import Camera, Uncertainty
from ._values import Id, Path, as_json

Robust = Literal["gated", "huber", "cauchy", "dcs"]
Retain = Literal["all", "map"] | int


@dataclass(eq=False)
class Sensor(Uncertainty):
    """The robot's sensor of landmarks. Its readings may then leave their uncertainty out.

    With `max_range`, predictions use that field of view. Without it they learn one.
    """

    type: Literal["point", "range-bearing", "pixel", "stereo", "range"]
    _: KW_ONLY
    max_range: float | None = None
    min_range: float | None = None
    aperture: float | None = None
    sigmas_per_metre: ArrayLike | None = None
    camera: Camera | None = None


@dataclass(kw_only=True, eq=False)
class Imu:
    """An IMU's noise densities and mount. The defaults suit a common MEMS part."""

    gyro_noise: float | None = None
    accel_noise: float | None = None
    gyro_walk: float | None = None
    accel_walk: float | None = None
    gravity: float | None = None
    mount: ArrayLike | None = None


class _SolverSettings(TypedDict, total=False):
    robust: Robust
    retain: Retain
    method: str
    settle: bool
    calibrate: bool
    extend: bool


class RobotSettings(_SolverSettings, total=False):
    """The keywords that `Robot` and `Client` share."""

    motion_noise: Uncertainty
    sensor: Sensor
    imu: Imu
    datum: ArrayLike
    beacons: Mapping[Any, ArrayLike]
    lift: bool
    relinearize: float
    wildfire: float


class PlanSettings(TypedDict, total=False):
    """The keywords that `plan` and `explore` share."""

    sigma_limit: float
    horizon: int
    step_length: float
    max_turn: float
    radius: float


class ReplaySettings(_SolverSettings, total=False):
    """The keywords of `replay`, which are the flags of `rub replay`."""

    format: str
    robot: int
    topics: Sequence[str]
    steps: int
    action: Literal["odometry", "constant-velocity"]
    anonymous: bool
    converge: bool
    groundtruth: Path
    start: ArrayLike


def body_of(settings: Mapping[str, object]) -> dict[str, Any]:
    """As the request that creates a robot has them."""
    beacons = settings.get("beacons")
    if isinstance(beacons, Mapping):
        listed: list[dict[str, Id]] = [{"id": name, "position": position} for name, position in beacons.items()]
        settings = {**settings, "beacons": listed}
    body: dict[str, Any] = as_json(settings)
    return body
