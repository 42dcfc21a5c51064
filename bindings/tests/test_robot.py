import copy
import math
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import FORWARD, SAMPLES, START, between, resident_megabytes, to_local

import rub


def test_a_step_gives_its_pose_and_a_joint_covariance():
    robot = rub.Robot(pose=[0, 0, 0], sigmas=[1e-3] * 3)
    robot.intend([1, 0, 0])
    answer = robot.step(
        motion=rub.Motion([1, 0, 0], sigmas=[0.1, 0.1, 0.01]),
        observations=[rub.Point("tree", [4.0, 1.5], sigmas=[0.2, 0.2])],
    )

    assert answer.pose == pytest.approx([1, 0, 0])
    assert np.diag(answer.covariance) == pytest.approx([0.01, 0.01, 1e-4], rel=0.02)
    assert answer.settled is True
    assert (answer.step, answer.update.cache, answer.update.kept) == (1, "exact", 1)
    joint = robot.covariance(poses=[1], landmarks=["tree"])
    assert joint.shape == (5, 5)
    assert joint[:3, :3] == pytest.approx(answer.covariance)


def test_the_map_and_its_covariance_are_those_of_a_dense_solve():
    random = np.random.default_rng(1)
    trees = {"oak": [2.0, 3.0], "elm": [5.0, -1.0]}
    motion_sigmas, sensor_sigmas = np.array([0.01, 0.01, 0.002]), np.array([0.02, 0.03])
    truth = [np.array([step, 0.1 * step**2, 0.2 * step]) for step in range(6)]
    motions = [between(truth[at], truth[at + 1]) + random.normal(0, motion_sigmas / 10) for at in range(5)]
    seen = [
        {id: to_local(at, tree) + random.normal(0, sensor_sigmas / 10) for id, tree in trees.items()} for at in truth
    ]
    robot = rub.Robot(**START)
    for motion, readings in zip(motions, seen[1:], strict=True):
        points = [rub.Point(id, reading, covariance=np.diag(sensor_sigmas**2)) for id, reading in readings.items()]
        robot.step(rub.Motion(motion, information=np.diag(motion_sigmas**-2)), points)

    def errors(state):
        poses, places = state[:18].reshape(6, 3), dict(zip(trees, state[18:].reshape(2, 2), strict=True))
        odometry = [between(motions[at], between(poses[at], poses[at + 1])) / motion_sigmas for at in range(5)]
        points = [
            (to_local(poses[at], places[id]) - seen[at][id]) / sensor_sigmas for at in range(1, 6) for id in trees
        ]
        return np.concatenate([poses[0] / 1e-3, *odometry, *points])

    state = np.concatenate([*truth, *trees.values()])
    for _ in range(5):
        jacobian = np.column_stack([(errors(state + step) - errors(state - step)) / 2e-6 for step in 1e-6 * np.eye(22)])
        state -= np.linalg.lstsq(jacobian, errors(state), rcond=None)[0]
    solution = robot.solve()
    assert solution.trajectory[:, 1:3] == pytest.approx(state[:18].reshape(6, 3)[:, :2], abs=1e-4)
    assert solution.landmarks["elm"] == pytest.approx(state[20:], abs=1e-4)
    dense = np.linalg.inv(jacobian.T @ jacobian)[18:, 18:]
    assert robot.covariance(landmarks=trees) == pytest.approx(dense, abs=0.01 * dense.max())


@pytest.mark.parametrize("fork", [rub.Robot.fork, copy.copy, copy.deepcopy])
def test_a_fork_goes_its_own_way_and_outlives_its_origin(fork):
    robot = rub.Robot(**START)
    other = fork(robot)
    robot.step(FORWARD)
    robot.close()

    assert other.step(rub.Motion([0, 2, 0], sigmas=[0.1] * 3)).pose == pytest.approx([0, 2, 0])
    with pytest.raises(rub.ClosedError):
        robot.step(FORWARD)


def test_a_robot_is_not_pickled():
    with pytest.raises(TypeError, match="pickle"):
        pickle.dumps(rub.Robot(**START))


def test_a_retracted_observation_leaves_no_trace():
    robot = rub.Robot(**START)
    robot.step(FORWARD)
    before = robot.step(FORWARD)

    amended = robot.amend([rub.Position([1.2, 0], sigmas=[0.1, 0.1], at=1, id="fix")])
    retracted = robot.amend(retract=["fix"])

    assert amended.pose[0] == pytest.approx(2.1, abs=1e-3)
    assert retracted.pose == pytest.approx(before.pose, abs=1e-9)
    assert retracted.covariance == pytest.approx(before.covariance, rel=0.1, abs=1e-9)


def test_a_false_closure_is_counted_and_listed():
    robot = rub.Robot(**START, robust="gated")
    for _ in range(5):
        robot.step(FORWARD)

    answer = robot.step(FORWARD, [rub.Closure(0, [0, 0, 0], sigmas=[0.05, 0.05, 0.01], id="false")])

    assert (answer.rejected, answer.pose[0]) == (1, pytest.approx(6))
    assert robot.review().pose[0] == pytest.approx(6)
    assert [(entry["id"], entry["from"]) for entry in robot.solve().rejected] == [("false", 0)]


def test_an_unsolvable_step_names_its_variable_and_changes_nothing():
    robot = rub.Robot(**START)
    with pytest.raises(rub.UnsolvableError, match="pose 1"):
        robot.step(observations=[rub.Position([1, 0], sigmas=[1, 1])])
    assert robot.step(FORWARD).step == 1


@pytest.mark.parametrize("retain", ["all", "map", 5])
def test_a_saved_robot_goes_on_as_the_one_that_was_saved(tmp_path, retain):
    sensor = rub.Sensor("point", sigmas=[0.1, 0.1], max_range=9)
    robot = rub.Robot(**START, retain=retain, sensor=sensor, motion_noise=rub.Uncertainty(sigmas=[0.1, 0.1, 0.01]))
    for step in range(1, 21):
        robot.step(rub.Motion([1, 0, 0]), [rub.Point(step // 4, [4 * (step // 4) + 5.1 - step, 2], id=f"seen {step}")])
    robot.save(tmp_path / "röbot")

    def go_on(one):
        one.amend(retract=["seen 19"])
        return one.step(rub.Motion([1, 0, 0]), [rub.Point(5, [4, 2])])

    loaded, kept = go_on(rub.Robot.load(tmp_path / "röbot")), go_on(robot)
    assert loaded.pose == pytest.approx(kept.pose, abs=1e-9)
    assert loaded.covariance == pytest.approx(kept.covariance, abs=1e-9)


def test_a_loaded_robot_plans_with_the_noise_of_its_last_motion(tmp_path):
    robot = rub.Robot(**START)
    robot.step(rub.Motion([1, 0, 0], sigmas=[0.5, 0.5, 0.2]))
    robot.save(tmp_path / "robot")

    loaded, kept = (
        one.plan([9, 0], candidates=[[[1, 0, 0]] * 5]) for one in (rub.Robot.load(tmp_path / "robot"), robot)
    )

    assert loaded.candidates[0].position_sigma == pytest.approx(kept.candidates[0].position_sigma)


def test_a_pose_beyond_the_history_is_refused_by_name():
    robot = rub.Robot(**START, retain="map", history_steps=10)
    for step in range(400):
        robot.step(rub.Motion([(-1) ** step, 0, 0], sigmas=[0.1] * 3))
    with pytest.raises(rub.InvalidArgumentError, match=r"observations\[0\].from names pose 3, .*historySteps"):
        robot.amend([rub.Closure(3, [0, 0, 0], sigmas=[1] * 3)])


def test_a_robot_reaches_its_goal_with_the_beliefs_that_it_planned():
    robot = rub.Robot(**START, motion_noise=rub.Uncertainty(sigmas=[0.05, 0.05, 0.01]))
    answers = [robot.step(rub.Motion(robot.plan([6, 4], step_length=0.5).action)) for _ in range(25)]
    assert math.dist(answers[-1].pose[:2], [6, 4]) < 0.3
    assert {answer.update.cache for answer in answers} == {"exact"}


def test_a_drone_finds_its_own_pose_from_its_imu_and_fixes():
    samples, fixes, truth = (
        np.loadtxt(SAMPLES / "flight/imu.csv", delimiter=",", skiprows=1),
        np.loadtxt(SAMPLES / "flight/gnss.csv", delimiter=",", skiprows=1),
        np.loadtxt(SAMPLES / "flight/groundtruth.tum"),
    )
    first = [rub.Gnss(fixes[0, 1:4], sigmas=fixes[0, 4:])]
    robot = rub.Robot(imu=rub.Imu(), datum=[48.1372, 11.5756, 520], time=0, observations=first)
    for before, fix in zip(fixes[:, 0], fixes[1:], strict=False):
        since = samples[(samples[:, 0] > before) & (samples[:, 0] <= fix[0])]
        robot.intend_imu(since, fix[0])
        answer = robot.step(imu=since, time=fix[0], observations=[rub.Gnss(fix[1:4], sigmas=fix[4:])])

    assert math.dist(answer.pose[:3], truth[np.argmin(abs(truth[:, 0] - fixes[-1, 0])), 1:4]) < 0.3
    assert answer.update.cache == "exact"
    assert (answer.velocity.shape, answer.velocity_covariance.shape, answer.bias.shape) == ((3,), (3, 3), (6,))
    assert answer.geodetic[:2] == pytest.approx(fixes[-1, 1:3], abs=1e-5)


def drive(robot, turn):
    for step in range(300):
        answer = robot.step(rub.Motion([1, 0, turn], sigmas=[0.1] * 3), [rub.Point(step // 3, [3, 1], sigmas=[1, 1])])
    return answer.pose.tolist()


def test_forks_on_many_threads_answer_as_they_do_in_turn():
    robot = rub.Robot(**START)
    turns = [0.001 * number for number in range(8)]
    with ThreadPoolExecutor(8) as threads:
        together = list(threads.map(lambda turn: drive(robot.fork(), turn), turns))
    assert together == [drive(robot.fork(), turn) for turn in turns]


def drive_anew(turn):
    return drive(rub.Robot(**START), turn)


def test_a_process_that_is_forked_can_go_on():
    here = drive_anew(0.01)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(drive_anew, [0.01]).get(timeout=120) == here


def test_dropped_forks_and_a_lag_leave_memory_flat():
    robot = rub.Robot(**START, retain=10, history_steps=100)
    sizes = []
    for step in range(40_000):
        robot.fork().step(FORWARD)
        robot.step(FORWARD, [rub.Point(step // 5, [5 - step % 5, 1], sigmas=[0.1, 0.1], id=step)])
        if step % 10_000 == 9_999:
            sizes.append(resident_megabytes())
    # The collector's own swing is a few megabytes, and a leak of 500 bytes a step would be 15.
    assert sizes[-1] - sizes[0] < 10
