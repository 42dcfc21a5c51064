"""Compares two actions by the entropy that they would leave: to drive on, or to turn back to the start."""

import math

import numpy as np

import rub

MOTION_SIGMAS, SENSOR_SIGMAS, SENSOR_RANGE = [0.1, 0.1, 0.02], [0.1, 0.1], 3.0
TREES = {"oak": np.array([0.0, 1.5]), "elm": np.array([1.0, -1.5])}
ACTIONS = {"drive on": [4.0, 0.0, 0.0], "go back": [-4.0, 0.0, 0.0]}


def look(x: float) -> list[rub.Point]:
    """What the sensor sees from the x axis."""
    readings = {name: tree - [x, 0] for name, tree in TREES.items()}
    return [rub.Point(name, reading) for name, reading in readings.items() if math.hypot(*reading) < SENSOR_RANGE]


def entropy(log_determinant: float, dimension: int) -> float:
    """Of a Gaussian, in nats."""
    return (log_determinant + dimension * math.log(math.tau * math.e)) / 2


def main() -> None:
    robot = rub.Robot(
        [0, 0, 0],
        sigmas=[1e-3] * 3,
        observations=look(0),
        motion_noise=rub.Uncertainty(sigmas=MOTION_SIGMAS),
        sensor=rub.Sensor("point", sigmas=SENSOR_SIGMAS, max_range=SENSOR_RANGE),
    )
    for x in range(1, 6):
        robot.step(rub.Motion([1, 0, 0]), look(x))

    # What if? Each fork takes the action, and measures what it expects to.
    for name, action in ACTIONS.items():
        what_if = robot.fork()
        answer = what_if.step(rub.Motion(action), look(5 + action[0]))
        joint = what_if.covariance(poses=[answer.step], landmarks=TREES)
        print(f"{name}: {entropy(np.linalg.slogdet(joint)[1], len(joint)):.2f} nats")

    # The planner makes the same prediction by itself, and keeps the belief for the step that follows.
    plan = robot.plan(
        [0, 0],
        candidates=[[action] for action in ACTIONS.values()],
        objective=lambda outlook: entropy(outlook.log_determinant, len(outlook.joint)),
    )
    costs = " and ".join(f"{candidate.cost:.2f}" for candidate in plan.candidates)
    print(f"The planner expects {costs} nats, and chooses {plan.action}.")


if __name__ == "__main__":
    main()
