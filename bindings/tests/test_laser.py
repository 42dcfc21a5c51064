import itertools
import math

import numpy as np
import pytest
from support import SAMPLES, START, office_steps, run

import rub


def mapped(steps, **settings):
    first, *rest = itertools.islice(office_steps(), steps)
    robot = rub.Robot(**START, **first, **settings)
    for step in rest:
        robot.step(**step)
    return robot


@pytest.fixture(scope="module")
def mapper():
    return mapped(None)


def cell_at(grid, x, y):
    return grid.cells[int((y - grid.origin[1]) / grid.resolution), int((x - grid.origin[0]) / grid.resolution)]


def test_scans_close_the_loop_and_draw_the_walls(mapper):
    grid = mapper.map().grid()

    assert mapper.status()["scans"]["closures"] > 0
    assert (cell_at(grid, 10, 0), cell_at(grid, 10, 5)) == (0, -1)
    # The corridor's south wall is 1.5 m from the start.
    assert 100 in [cell_at(grid, 2, y) for y in np.arange(-1.6, -1.4, 0.025)]


def test_the_grid_is_the_one_that_is_saved_for_nav2(mapper, tmp_path):
    known = mapper.map()
    known.save_grid(tmp_path)
    cells = known.grid().cells
    image = np.frombuffer((tmp_path / "map.pgm").read_bytes()[-cells.size :], np.uint8).reshape(cells.shape)
    assert np.array_equal(image[::-1] == 0, cells == 100)


@pytest.mark.parametrize("name", ["map.rub", "map.yaml"])
def test_a_robot_finds_itself_in_a_saved_map(mapper, tmp_path, name):
    mapper.map().save(tmp_path / "map.rub")
    mapper.map().save_grid(tmp_path)
    robot = rub.Robot(map=tmp_path / name)
    assert robot.answer().lost
    with pytest.raises(rub.LostError):
        robot.plan([0, 0])

    for step in itertools.islice(office_steps(), 30, 90):
        answer = robot.step(**step)

    assert not answer.lost
    assert math.dist(answer.pose[:2], mapper.estimate(rub.pose(89))[:2]) < 0.1


def test_rub_replay_opens_a_map_that_was_saved_here(mapper, program, tmp_path):
    mapper.map().save(tmp_path / "map.rub")
    assert '"lost": false' in run(program, "replay", SAMPLES / "office.clf", "--map", tmp_path / "map.rub", "--json")


def test_a_map_in_png_is_read(data):
    assert (rub.Map.load(data / "maps/apartment.yaml").grid().cells == 100).sum() > 1000


def test_a_saved_robot_resumes_in_its_own_map(mapper, tmp_path):
    mapper.save(tmp_path / "robot")
    robot = rub.Robot.load(tmp_path / "robot")
    first, *rest = ({**step, "time": step["time"] + 100} for step in itertools.islice(office_steps(), 30, 60))

    assert robot.step(scan=first["scan"], time=first["time"], resume=True).lost
    answer = [robot.step(**step) for step in rest][-1]
    assert not answer.lost
    assert math.dist(answer.pose[:2], mapper.estimate(rub.pose(59))[:2]) < 0.1


def test_a_plan_goes_round_the_walls_or_says_that_there_is_no_way(mapper):
    robot = mapper.fork()
    plan = robot.plan([20, 10])
    assert np.linalg.norm(np.diff(plan.path, axis=0), axis=1).sum() > 1.1 * math.dist(plan.path[0], [20, 10])
    with pytest.raises(rub.NoWayError, match="in a wall"):
        robot.plan([2, -1.5])
    assert robot.plan([20, 10], objective=lambda outlook: outlook.log_determinant).path is not None


def test_a_robot_explores_with_and_then_without_an_objective():
    robot = mapped(20)
    plan = robot.explore(objective=lambda outlook: outlook.position_sigma)
    assert (plan.done, plan.goal.shape) == (False, (2,))
    assert robot.explore().goal is not None
    assert robot.explore(give_up=True).exploration["goalsGivenUp"] == 1
    with pytest.raises(rub.NoWayError, match="explore"):
        robot.explore(boundary=[[50, 50], [60, 50], [60, 60]])


def test_a_robot_without_scans_has_no_map():
    with pytest.raises(rub.InvalidArgumentError, match="kept no scan"):
        rub.Robot(**START).map()
