"""Drives a made-up robot to a goal through a running Rub service.

rub serve &
python examples/python/robot.py [URL]
"""

import math
import random
import sys
import uuid

import rub

GOAL = [10.0, 5.0]
TREES = {"oak": (3.0, 3.0), "elm": (6.0, 0.5), "ash": (9.0, 7.0)}
MOTION_SIGMAS, SENSOR_SIGMAS, SENSOR_RANGE = [0.05, 0.05, 0.01], [0.1, 0.02], 6.0


def noisy(values: list[float], sigmas: list[float]) -> list[float]:
    return [random.gauss(value, sigma) for value, sigma in zip(values, sigmas, strict=True)]


def drive(pose: list[float], action: list[float]) -> list[float]:
    """Stands in for the motors."""
    (x, y, heading), (ahead, left, turn) = pose, noisy(action, MOTION_SIGMAS)
    cos, sin = math.cos(heading), math.sin(heading)
    return [x + cos * ahead - sin * left, y + sin * ahead + cos * left, heading + turn]


def look(pose: list[float]) -> list[rub.RangeBearing]:
    """Stands in for the sensor."""
    x, y, heading = pose
    readings = {
        name: [math.hypot(tx - x, ty - y), math.atan2(ty - y, tx - x) - heading] for name, (tx, ty) in TREES.items()
    }
    return [
        rub.RangeBearing(name, noisy(reading, SENSOR_SIGMAS))
        for name, reading in readings.items()
        if 0.5 < reading[0] < SENSOR_RANGE
    ]


def main() -> None:
    random.seed(1)
    truth = [0.0, 0.0, 0.0]
    # rub.Robot, without the first two arguments, is the same robot in this process.
    robot = rub.Client(
        sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:5080",
        f"python-{uuid.uuid4().hex[:6]}",
        pose=truth,
        sigmas=[0.001, 0.001, 0.001],
        motion_noise=rub.Uncertainty(sigmas=MOTION_SIGMAS),
        sensor=rub.Sensor("range-bearing", sigmas=SENSOR_SIGMAS, max_range=SENSOR_RANGE),
    )
    answer = robot.answer()
    while math.dist(answer.pose[:2], GOAL) > 0.3:
        action = robot.plan(GOAL).action
        truth = drive(truth, action.tolist())
        answer = robot.step(rub.Motion(action), look(truth))
        (x, y, _), update = answer.pose, answer.update
        print(f"step {answer.step:2}: ({x:5.2f}, {y:5.2f}), cache {update.cache}, {update.ms:.3f} ms")
    print(f"Arrived; truly {math.dist(truth[:2], GOAL):.2f} m from the goal.")


if __name__ == "__main__":
    try:
        main()
    except rub.RubError as error:
        sys.exit(str(error))
