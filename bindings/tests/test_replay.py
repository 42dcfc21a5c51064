import json
import os
import signal
import threading
import time

import numpy as np
import pytest
from support import FORWARD, SAMPLES, run

import rub

pytestmark = pytest.mark.filterwarnings("ignore::rub.RubWarning")


def assert_same_as_the_command(log, program, cpp_examples, folder, flags=(), **settings):
    summary = json.loads(run(program, "replay", log, "--json", "--out", folder, *flags))
    expected = np.loadtxt(folder / "trajectory.tum")
    run(cpp_examples / "replay", log, json.dumps(settings), folder / "cpp.tum")

    played = rub.replay(log, **settings)

    np.testing.assert_allclose(played.trajectory, expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(np.loadtxt(folder / "cpp.tum"), expected, rtol=0, atol=1e-6)
    assert played.summary.keys() == summary.keys() - {"report"}
    assert played.summary["cost"] == pytest.approx(summary["cost"], rel=1e-6)
    for key in ("poses", "factors", "reuse", "warnings", "robust", "scans"):
        assert played.summary.get(key) == summary.get(key)


@pytest.mark.parametrize(
    ("log", "flags", "settings"),
    [
        ("loop.g2o", [], {}),
        ("loop.g2o", ["--robust", "gated", "--retain", "20"], {"robust": "gated", "retain": 20}),
        ("loop.g2o", ["--no-settle", "--converge", "--steps", "99"], {"settle": False, "converge": True, "steps": 99}),
        ("office.mcap", ["--topic", "odometry=none"], {"topics": ["odometry=none"]}),
        ("flight", [], {}),
    ],
)
def test_a_sample_is_replayed_as_by_the_command(log, flags, settings, program, cpp_examples, tmp_path):
    assert_same_as_the_command(SAMPLES / log, program, cpp_examples, tmp_path, flags, **settings)


@pytest.mark.parametrize(
    "log", ["graphs/intel.g2o", "graphs/parking-garage.g2o", "bags/pioneer", "bags/gazebo-room.bag"]
)
def test_a_public_log_is_replayed_as_by_the_command(log, data, program, cpp_examples, tmp_path):
    assert_same_as_the_command(data / log, program, cpp_examples, tmp_path)


def test_a_log_is_found_in_the_map_of_another():
    known = rub.replay(SAMPLES / "office.clf").robot.map()
    assert rub.replay(SAMPLES / "office.mcap", map=known, start=[0, 0, 0]).summary["lost"] is False


def test_the_robot_of_a_replay_is_seen_at_each_step_and_goes_on():
    steps = []
    played = rub.replay(SAMPLES / "loop.g2o", on_step=lambda robot: steps.append(robot.answer().step))
    assert steps == list(range(180))
    assert played.robot.step(FORWARD, [rub.Point(None, [1, 0], sigmas=[0.1, 0.1])]).step == 180


def test_what_a_replay_left_out_is_a_warning():
    with pytest.warns(rub.RubWarning, match="more than 5 steps old"):
        rub.replay(SAMPLES / "loop.g2o", retain=5)


def test_a_fault_in_a_log_is_named_with_its_line(tmp_path):
    (tmp_path / "bad.g2o").write_text("VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 1 0 nan 1 0 0 1 0 1\n")
    with pytest.raises(rub.FileError, match=r"bad\.g2o:2"):
        rub.replay(tmp_path / "bad.g2o")
    with pytest.raises(OSError, match="missing"):
        rub.replay(tmp_path / "missing")


def test_images_are_refused(tmp_path):
    (tmp_path / "calib.txt").touch()
    with pytest.raises(rub.UnsupportedError, match="rub replay"):
        rub.replay(tmp_path)


@pytest.fixture(scope="module")
def long_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "road.g2o"
    path.write_text("".join(f"EDGE_SE2 {at} {at + 1} 1 0 0 100 0 0 100 0 1000\n" for at in range(60_000)))
    return path


def test_other_threads_run_while_a_log_is_read(tmp_path):
    # The read can end only if this thread runs meanwhile.
    os.mkfifo(tmp_path / "pipe.g2o")
    runs = []
    reader = threading.Thread(target=lambda: runs.append(rub.replay(tmp_path / "pipe.g2o", format="g2o")))
    reader.start()
    (tmp_path / "pipe.g2o").write_bytes((SAMPLES / "loop.g2o").read_bytes())
    reader.join()
    assert len(runs[0].trajectory) == 180


def test_ctrl_c_ends_a_replay(long_log):
    def interrupt():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            rub.replay(long_log)
    finally:
        signal.signal(signal.SIGINT, before)
    assert all("rub_replay_finish" not in str(entry.statement) for entry in raised.traceback)
