import gc
import math
import sys
import weakref

import numpy as np
import pytest
from support import FORWARD, SAMPLES, START, between, run, to_local

import rub

BEACON = np.array([5.0, 2.0])


def beacon_range(step, measured, jacobian=None, **more):
    def error(pose):
        return math.dist(pose[:2], BEACON) - measured

    return rub.Factor([rub.pose(step)], error, jacobian=jacobian, sigmas=[0.05], **more)


def range_jacobian(pose):
    local = to_local(pose, BEACON)
    return [[*(-local / np.linalg.norm(local)), 0]]


@pytest.mark.parametrize("jacobian", [None, range_jacobian])
def test_a_range_of_our_own_gives_what_rubs_does(jacobian):
    own, built_in = rub.Robot(**START), rub.Robot(**START, beacons={"mast": BEACON}, calibrate=False)
    motion = rub.Motion([1, 0, 0.1], sigmas=[0.1, 0.1, 0.01])
    for step, measured in enumerate([4.4, 3.6, 2.7], start=1):
        ours = own.step(motion, factors=[beacon_range(step, measured, jacobian)])
        theirs = built_in.step(motion, [rub.Range("mast", measured, sigmas=[0.05])])
    assert ours.pose == pytest.approx(theirs.pose, abs=2e-3)
    assert ours.covariance == pytest.approx(theirs.covariance, rel=0.05, abs=1e-5)


def test_a_factor_may_be_the_motion_and_name_a_landmark():
    robot = rub.Robot(**START, observations=[rub.Point("tree", [4, 0], sigmas=[0.01, 0.01])])
    moved = rub.Factor([rub.pose(0), rub.pose(1)], lambda a, b: between(a, b) - [1, 0, 0], sigmas=[1, 0.01, 0.01])
    seen = rub.Factor(
        [rub.pose(1), rub.landmark("tree")], lambda at, tree: to_local(at, tree) - [2.5, 0], sigmas=[0.01] * 2
    )

    assert robot.step(factors=[moved, seen], guess=[1, 0, 0]).pose == pytest.approx([1.5, 0, 0], abs=1e-3)


def test_variables_of_our_own_are_estimated():
    bias, mount = rub.variable("bias"), rub.variable("mount", 2**31 - 1)
    robot = rub.Robot(
        **START,
        variables=[rub.Variable(bias, 0, sigmas=[1]), rub.Variable(mount, [0, 0, 0], is_pose=True, sigmas=[1] * 3)],
    )

    robot.amend(
        factors=[
            rub.Factor([bias], lambda value: value - 2, sigmas=[1]),
            rub.Factor([mount], lambda value: value - [0.2, 0, 0], sigmas=[1e-3] * 3),
        ]
    )

    assert robot.estimate(bias) == pytest.approx([1])
    assert robot.estimate(mount) == pytest.approx([0.2, 0, 0], abs=1e-5)
    assert robot.covariance(variables=[bias]) == pytest.approx(np.array([[0.5]]))
    with pytest.raises(rub.InvalidArgumentError, match=r"variables\[0\] is in the belief already"):
        robot.amend(variables=[rub.Variable(bias, [0, 0], sigmas=[1, 1])])
    with pytest.raises(rub.UnsolvableError, match="variable 'free' 0"):
        robot.amend(variables=[rub.Variable(rub.variable("free"), 0)])


def test_the_largest_factor_is_solved():
    keys = [rub.variable("weight", index) for index in range(64)]
    wanted = np.arange(256.0)
    factor = rub.Factor(
        keys, lambda *values: np.concatenate(values) - wanted, jacobian=lambda *_: np.eye(256), covariance=np.eye(256)
    )
    robot = rub.Robot(**START, variables=[rub.Variable(key, np.zeros(4)) for key in keys], factors=[factor])
    assert robot.estimate(keys[-1]) == pytest.approx(wanted[-4:])


def test_a_factor_is_retracted_by_its_id():
    robot = rub.Robot(**START)
    assert robot.step(FORWARD, factors=[beacon_range(1, 4.2, id="radio")]).pose[0] > 1.1
    assert robot.amend(retract=["radio"]).pose == pytest.approx([1, 0, 0], abs=1e-3)


def test_a_false_factor_is_gated_and_listed():
    robot = rub.Robot(**START, robust="gated")
    robot.step(FORWARD)
    answer = robot.step(FORWARD, factors=[beacon_range(2, 30, id="echo")])
    assert (answer.rejected, answer.pose[0]) == (1, pytest.approx(2))
    assert [(entry["type"], entry["id"], entry["at"]) for entry in robot.solve().rejected] == [("factor", "echo", 2)]


def test_a_trusted_factor_is_not_gated():
    robot = rub.Robot(**START, robust="gated")
    answer = robot.step(FORWARD, factors=[rub.Factor([rub.pose(1)], lambda at: at[0] - 3, sigmas=0.1, trusted=True)])
    assert (answer.rejected, answer.pose[0]) == (0, pytest.approx(2, abs=1e-3))


def test_a_heading_that_wraps_has_its_true_derivative():
    heading = rub.Factor([rub.pose(0)], lambda at: at[2] - math.pi, sigmas=0.1)
    robot = rub.Robot([0, 0, math.pi - 1e-7], sigmas=[1] * 3, factors=[heading])
    assert robot.answer().covariance[2, 2] == pytest.approx(1 / 101)


def test_a_factor_on_a_pose_that_has_left_says_why():
    robot = rub.Robot(**START, retain=3)
    for _ in range(40):
        robot.step(FORWARD)
    with pytest.raises(rub.InvalidArgumentError, match=r"factors\[0\].keys\[0\] names pose 2, .*retain is 3"):
        robot.amend(factors=[beacon_range(2, 4)])


def test_names_of_variables_end_at_their_limit():
    program = """
import rub
robot = rub.Robot([0, 0, 0], sigmas=[1] * 3)
try:
    robot.amend(variables=[rub.Variable(rub.variable(f"b{at}"), 0, sigmas=1) for at in range(10_001)])
except rub.InvalidArgumentError as error:
    print(error)
"""
    assert run(sys.executable, "-c", program).startswith("variables[10000] has a new name, past the limit")


def test_an_object_that_its_robot_calls_back_is_collected():
    class Estimator:
        def __init__(self):
            self.robot = rub.Robot(**START, factors=[rub.Factor([rub.pose(0)], self.error, sigmas=1)])

        def error(self, pose):
            return pose[0]

    estimator = weakref.ref(Estimator())
    gc.collect()
    assert estimator() is None


def test_factors_outlast_the_poses_that_leave():
    robot = rub.Robot(**START, retain=3)
    for step in range(1, 40):
        answer = robot.step(FORWARD, factors=[beacon_range(step, math.dist([step, 0], BEACON), range_jacobian)])
    assert answer.pose == pytest.approx([39, 0, 0], abs=1e-6)
    assert robot.status()["retained"]["poses"] < 20


def test_a_robot_with_a_factor_of_our_own_is_not_saved(tmp_path):
    robot = rub.Robot(**START)
    robot.step(FORWARD, factors=[beacon_range(1, 4.5)])
    with pytest.raises(rub.InvalidArgumentError, match="factors of its own kinds"):
        robot.save(tmp_path / "robot")
    assert not list(tmp_path.iterdir())


class MineError(Exception):
    pass


def raising(*_):
    raise MineError


@pytest.mark.parametrize(
    ("error", "jacobian", "raised", "message"),
    [
        (raising, None, MineError, None),
        (lambda _: 0, raising, MineError, None),
        (lambda _: [0, 0], None, rub.InvalidArgumentError, r"error must have the shape \(1,\)"),
        (lambda _: math.nan, None, rub.InvalidArgumentError, "error must be finite"),
        (lambda pose: np.float32(pose[0]), None, rub.InvalidArgumentError, "must be float64"),
        (lambda _: None, None, rub.InvalidArgumentError, "error must be finite"),
        (lambda _: 0, lambda _: [[1, 0]], rub.InvalidArgumentError, r"Jacobian must have the shape \(1, 3\)"),
        (lambda _: rub.Robot(**START), None, rub.InvalidArgumentError, "must not call Rub"),
    ],
)
def test_a_factor_that_fails_ends_its_step_and_leaves_the_robot_whole(error, jacobian, raised, message):
    robot = rub.Robot(**START)
    with pytest.raises(raised, match=message):
        robot.step(FORWARD, factors=[rub.Factor([rub.pose(1)], error, jacobian=jacobian, sigmas=[1])])
    assert robot.step(FORWARD).pose == pytest.approx([1, 0, 0])


def test_a_factor_that_fails_at_any_of_its_calls_spoils_no_later_step():
    def go_round(failing_call):
        calls = 0

        def error(pose):
            nonlocal calls
            calls += 1
            if calls == failing_call:
                raise MineError
            return math.dist(pose[:2], BEACON) - 4

        robot = rub.Robot(**START, retain=12)
        for step in range(1, 31):
            factors = [rub.Factor([rub.pose(step)], error, jacobian=range_jacobian, sigmas=[1])]
            closures = [rub.Closure(step - 8, [0.5, 0, 0.3], sigmas=[0.1] * 3)] if step > 8 else []
            motion = rub.Motion([1, 0, math.tau / 8], sigmas=[0.2] * 3)
            try:
                robot.step(motion, closures, factors=factors)
            except MineError:
                robot.step(motion, closures, factors=factors)
        return robot.answer().pose, calls

    clean, calls = go_round(None)
    for failing_call in np.random.default_rng(1).integers(1, calls, 40):
        assert go_round(failing_call)[0].tolist() == clean.tolist()


def test_a_function_is_let_go_with_the_last_robot_that_holds_it():
    kept = rub.Robot(**START)
    dropped = kept.fork()
    factors = [beacon_range(1, 4.5), beacon_range(1, 4.5)]
    kept.step(FORWARD, factors=factors[:1])
    dropped.step(FORWARD, factors=factors[1:])
    of_kept, of_dropped = (weakref.ref(factor.error) for factor in factors)
    del factors, dropped

    # A heap that grows brings on a full collection.
    maps = []
    while of_dropped() is not None and len(maps) < 2000:
        maps.append(rub.replay(SAMPLES / "loop.g2o").robot)
    assert of_dropped() is None
    assert of_kept() is not None
    assert kept.step(FORWARD).step == 2


def test_an_objective_sees_the_covariance_that_the_step_then_has():
    sensor = rub.Sensor("point", sigmas=[0.1, 0.1], max_range=9)
    robot = rub.Robot(
        **START,
        sensor=sensor,
        observations=[rub.Point("tree", [4, 1])],
        motion_noise=rub.Uncertainty(sigmas=FORWARD.sigmas),
    )
    outlooks = []

    def objective(outlook):
        outlooks.append((outlook, outlook.joint, outlook.log_determinant))
        return outlook.position_sigma

    robot.plan([9, 0], candidates=[[[1, 0, 0]]], objective=objective)
    robot.step(FORWARD, [rub.Point("tree", [3, 1])])

    outlook, joint, log_determinant = outlooks[-1]
    assert outlook.pose == pytest.approx([1, 0, 0])
    assert joint == pytest.approx(robot.covariance([1], ["tree"]), abs=1e-12)
    assert log_determinant == pytest.approx(np.linalg.slogdet(joint)[1])
    with pytest.raises(rub.InvalidArgumentError, match="lasts only until"):
        _ = outlook.joint


def test_an_objective_decides_and_infinity_rules_out():
    robot = rub.Robot(**START)
    left, right = [1, 0, 0.5], [1, 0, -0.5]
    plan = robot.plan(
        [9, 9], candidates=[[left], [right]], objective=lambda ahead: math.inf if ahead.pose[2] > 0 else 1
    )
    assert plan.action == pytest.approx(right)


@pytest.mark.parametrize(
    ("objective", "raised"), [(raising, MineError), (lambda _: math.nan, rub.InvalidArgumentError)]
)
def test_an_objective_that_fails_ends_its_plan(objective, raised):
    robot = rub.Robot(**START)
    with pytest.raises(raised):
        robot.plan([5, 0], objective=objective)
    assert robot.plan([5, 0]).action[0] > 0
