import math
import random
import re

import numpy as np
import pytest
from support import FORWARD, START

import rub

SEEN = {"sigmas": [0.1, 0.1]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda robot: robot.step(rub.Motion([1, 0], sigmas=[1] * 3)), "motion.delta must have 3 numbers, not 2"),
        (lambda robot: robot.step(rub.Motion([1, 0, 0])), "motion.sigmas is required"),
        (lambda robot: robot.step(rub.Motion([1, 0, 0], sigmas=[1, math.nan, 1])), "motion.sigmas[1]"),
        (lambda robot: robot.step(rub.Motion([1, 0, 0], sigmas=[1] * 3, covariance=np.eye(3))), "only one of"),
        (lambda robot: robot.step(rub.Motion([1, 0, 0], covariance=-np.eye(3))), "motion.covariance cannot be used"),
        (lambda robot: robot.step(rub.Motion(np.zeros((3, 1)), sigmas=[1] * 3)), "not an array of shape (3, 1)"),
        (lambda robot: robot.step(FORWARD, time=math.inf), "time must be a finite number"),
        (lambda robot: robot.step(FORWARD, [rub.Point("a\0b", [1, 1], **SEEN)]), "control characters"),
        (lambda robot: robot.step(FORWARD, [rub.Point(1.5, [1, 1], **SEEN)]), "a string or an integer"),
        (lambda robot: robot.step(FORWARD, [rub.Point(1, [1, 1], at=2**32, **SEEN)]), "at must be a whole number"),
        (lambda robot: robot.step(FORWARD, [rub.Closure(5, [0] * 3, sigmas=[1] * 3)]), "from names pose 5"),
        (lambda robot: robot.step(FORWARD, imu=[[0] * 6]), "imu must have 7 columns"),
        (lambda robot: robot.step(FORWARD, scan=rub.Scan([1] * 30_000, 0, 1e-4)), "the limit is 20000"),
        (lambda robot: robot.step(FORWARD, iter([rub.Point(1, [1, 1], **SEEN)])), "observations must be a list"),
        (lambda robot: robot.step(FORWARD, rub.Point(1, [1, 1], **SEEN)), "observations must be a list"),
        (lambda robot: robot.step(FORWARD, [FORWARD]), "only rub.Observation, not a Motion"),
        (lambda robot: robot.step([rub.Point(1, [1, 1], **SEEN)]), "motion.delta must be numbers"),
        (lambda robot: robot.covariance(0), "poses must be a list"),
        (lambda robot: robot.covariance(variables=[rub.pose(0)]), "only keys from rub.variable"),
        (lambda robot: robot.amend(retract="fix"), "must be a list"),
        (lambda robot: robot.covariance(landmarks=["oak"]), "names 'oak', which is not in the map"),
        (lambda robot: robot.covariance(poses=[0, 0]), "twice"),
        (lambda robot: robot.covariance(poses=range(300)), "the limit is 256"),
        (lambda robot: robot.plan([1, math.nan]), "goal must be an array of numbers"),
        (lambda robot: robot.plan([1, 1], horizont=3), "horizont is not a field"),
        (lambda _: rub.Robot(), "pose is required"),
        (lambda _: rub.Robot(**START, retain="most"), "retain must be"),
        (lambda _: rub.Robot(**START, sensor=rub.Sensor("point", max_range=math.nan, **SEEN)), "sensor.maxRange"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(rub.InvalidArgumentError, match=re.escape(message)):
        call(rub.Robot(**START))


def test_a_file_that_is_no_robot_or_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "text").write_text("hello")
    with pytest.raises(rub.FileError, match="not a saved robot"):
        rub.Robot.load(tmp_path / "text")
    with pytest.raises(rub.FileError, match="not a saved map"):
        rub.Map.load(tmp_path / "text")
    with pytest.raises(rub.FileError, match="missing"):
        rub.Robot(**START).save(tmp_path / "missing/robot")


class MineError(Exception):
    pass


class Mischief:
    """Calls of which about one part in twelve is wrong."""

    ODD = (math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-300, 1e300, 1e9, 1e-12)

    def __init__(self, seed):
        self.random = random.Random(seed)

    def strikes(self):
        return self.random.random() < 1 / 12

    def numbers(self, count):
        if self.strikes():
            count = self.random.choice([0, 1, 2, 3, 4, 6, 7, 8, 100])
        numbers = [self.random.uniform(0.1, 3) for _ in range(count)]
        if numbers and self.strikes():
            numbers[self.random.randrange(count)] = self.random.choice(self.ODD)
        return numbers

    def noise(self, size):
        form = self.random.choice(["sigmas", "sigmas", "covariance", "information"])
        return {form: self.numbers(size) if form == "sigmas" else np.diag(self.numbers(size))}

    def step(self, newest):
        return (
            self.random.choice([-1, newest + 1, 2**31 - 1, -(2**31)])
            if self.strikes()
            else self.random.randint(0, newest)
        )

    def id(self):
        return (
            self.random.choice(["", "\n", "x" * 999, "\ud800", None, "auto-1-0"])
            if self.strikes()
            else self.random.randrange(5)
        )

    def key(self, newest):
        return self.random.choice([rub.pose(self.step(newest))] * 3 + [rub.landmark(self.id()), rub.variable("v")])

    def function(self, rows):
        fails = self.strikes()
        offset = self.numbers(rows)

        def function(*values):
            if fails:
                raise MineError
            return np.add(offset, values[0][0])

        return function

    def observation(self, newest):
        more = {"id": self.id(), "at": self.step(newest), "mount": self.numbers(3), "time": self.numbers(1)}
        more = {name: value for name, value in more.items() if self.strikes()}
        kind, size = self.random.choice([(rub.Point, 2), (rub.RangeBearing, 2), (rub.Range, 1), (rub.Closure, 3)])
        if self.strikes():
            kind, size = self.random.choice([(rub.Position, 2), (rub.Gnss, 3), (rub.Prior, 3), (rub.Compass, 1)])
            return kind(self.numbers(size), **self.noise(size), **more)
        return kind(
            self.step(newest) if kind is rub.Closure else self.id(), self.numbers(size), **self.noise(size), **more
        )

    def measurements(self, newest):
        given = {"observations": [self.observation(newest) for _ in range(self.random.randrange(3))]}
        if self.strikes():
            given["factors"] = [rub.Factor([self.key(newest)], self.function(2), **self.noise(2))]
        if self.strikes():
            given["variables"] = [rub.Variable(rub.variable("v"), self.numbers(2), **self.noise(2))]
        return given

    def call(self, robot):
        newest = robot.answer().step
        match self.random.randrange(12):
            case 0:
                robot.amend(retract=[self.id()] if self.strikes() else [], **self.measurements(newest))
            case 1:
                robot.intend(self.numbers(3))
            case 2:
                cost = self.function(1)
                robot.plan(self.numbers(2), horizon=2, objective=lambda outlook: cost(outlook.pose))
            case 3:
                robot.covariance([self.step(newest)], [self.id()])
            case 4:
                robot.estimate(self.key(newest))
            case 5:
                self.random.choice([robot.solve, robot.status, robot.review, robot.map, robot.explore])()
            case _:
                scan = rub.Scan(self.numbers(40), *self.numbers(2)[:1] or [0], 0.05) if self.strikes() else None
                motion = None if self.strikes() else rub.Motion(self.numbers(3), **self.noise(3))
                robot.step(motion, scan=scan, resume=self.strikes(), **self.measurements(newest + 1))


@pytest.mark.parametrize("seed", range(12))
def test_wrong_sizes_nan_and_functions_that_raise_are_errors_that_change_nothing(seed):
    mischief = Mischief(seed)
    outcomes = {"made": 0, "refused": 0}
    for _ in range(10):
        robot = rub.Robot(**START, retain=["all", "map", 4][seed % 3], robust=[None, "gated"][seed % 2])
        for _ in range(60):
            before = robot.answer()
            try:
                mischief.call(robot)
                outcomes["made"] += 1
            except (rub.InvalidArgumentError, rub.UnsolvableError, rub.NoWayError, MineError):
                outcomes["refused"] += 1
                assert (robot.answer().step, robot.answer().pose.tolist()) == (before.step, before.pose.tolist())
            assert np.isfinite(robot.answer().covariance).all()
    assert min(outcomes.values()) > 100
