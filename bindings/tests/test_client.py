import itertools
import json
import math
import sys
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support import FORWARD, REPOSITORY, START, office_steps, run

import rub

CAMERA = rub.Camera(500, 500, 320, 240, baseline=0.2)


def in_the_plane(make):
    robot = make(**START, robust="gated", beacons={7: [3, 4]}, datum=[48, 11, 500], time=0)
    yield robot.step(FORWARD, [rub.Point("a,b/ü", [2, 1], sigmas=[0.1, 0.1], mount=[0.1, 0, 0.2])], time=1)
    robot.intend(FORWARD)
    readings = [
        rub.RangeBearing(np.int64(12), [2, 0.5], covariance=np.diag([0.01, 0.001])),
        rub.Range(7, 4.2, sigmas=0.1, time=1.5),
        rub.Position([2, 0], sigmas=[0.5, 0.5], id="fix"),
        rub.Gnss([48, 11.00003], sigmas=[1, 1]),
        rub.Compass(0.3, sigmas=0.1),
        rub.Prior([1, 0, 0], information=np.eye(3), at=1),
        rub.Closure(0, [2.1, 0, 0], sigmas=[0.1] * 3),
        rub.Closure(0, [-9, 0, 0], sigmas=[0.1] * 3),
    ]
    yield robot.step(FORWARD, readings, time=2)
    yield robot.answer().rejected
    yield robot.amend(retract=["fix"], retain=50)
    yield robot.covariance([2, 0], ["a,b/ü", 12])
    yield robot.plan([5, 5], horizon=3, sigma_limit=2).action
    yield robot.solve().trajectory
    yield robot.solve().landmarks["12"]
    yield [entry["value"] for entry in robot.solve().rejected]


def with_a_camera(make):
    robot = make(
        pose=[0, 0, 0, 0, 0, 0, 1], sigmas=[1e-3] * 6, sensor=rub.Sensor("stereo", sigmas=[1] * 3, camera=CAMERA)
    )
    ahead = rub.Motion([0, 0, 1, 0, 0, 0, 1], sigmas=[0.1] * 6)
    yield robot.step(ahead, [rub.Stereo("lamp", [370, 350, 240])])
    yield robot.step(ahead, [rub.Pixel("lamp", [382, 241], sigmas=[1, 1], camera=rub.Camera(500, 500, 320, 240))])
    yield robot.solve().trajectory


def with_an_imu(make):
    robot = make(imu=rub.Imu(gyro_noise=1e-3), time=0)
    for second in range(3):
        samples = [[second + tick / 10, 0, 0, 0.1, 0, 0, 9.81] for tick in range(1, 11)]
        robot.intend_imu(samples)
        yield robot.step(imu=samples, observations=[rub.Position([0, 0, 0], sigmas=[0.1] * 3)])


def with_a_laser(make):
    first, *rest, last = itertools.islice(office_steps(), 8)
    robot = make(**START, **first)
    for step in rest:
        step["scan"].ranges[:30] = [math.nan, math.inf, 0] * 10
        step["scan"].time_increment = 1e-4
        yield robot.step(**step, odometry_path=[[0.02, 0.024, 0, 0]])
    yield robot.explore().goal
    yield robot.plan([5, 0]).path
    yield robot.step(scan=last["scan"], resume=[2, 0, 0]).step


def numbers_of(answer):
    if not isinstance(answer, rub.Answer):
        return np.ravel(answer)
    return np.concatenate(
        [np.ravel(part) for name, part in vars(answer).items() if name != "update" and part is not None]
    )


@pytest.mark.parametrize("scenario", [in_the_plane, with_a_camera, with_an_imu, with_a_laser])
def test_a_client_answers_as_a_robot_in_this_process(scenario, service):
    remote = scenario(lambda **settings: rub.Client(service.url, uuid.uuid4().hex, **settings))
    for here, there in zip(scenario(rub.Robot), remote, strict=True):
        assert numbers_of(there) == pytest.approx(numbers_of(here), rel=1e-6, abs=1e-9)


def test_a_client_raises_what_a_robot_does(service):
    with rub.Client(service.url, "refusing robot?", **START) as client:
        with pytest.raises(rub.InvalidArgumentError, match=r"motion\.delta\[1\]"):
            client.step(rub.Motion([1, math.nan, 0], sigmas=[1] * 3))
        with pytest.raises(rub.UnsolvableError):
            client.step(observations=[rub.Position([1, 0], sigmas=[1, 1])])
        with pytest.raises(rub.UnsupportedError):
            client.step(FORWARD, factors=[rub.Factor([rub.pose(1)], abs, sigmas=[1] * 3)])
        assert client.step(FORWARD).step == 1
        client.delete()
    with pytest.raises(rub.ClosedError):
        client.status()
    with pytest.raises(rub.ServiceError) as refusal:
        rub.Client(service.url, "refusing robot?")
    assert (refusal.value.status, refusal.value.code) == (404, "no-such-robot")


def test_a_client_outlasts_a_kill_and_another_goes_on_from_it(service):
    client = rub.Client(service.url, "survivor", **START, retry_for=300)
    client.step(FORWARD)
    service.kill()
    service.launch()

    assert client.step(FORWARD).pose[0] == pytest.approx(2)
    assert rub.Client(service.url, "survivor").step(FORWARD).step == 3
    assert rub.Client(service.url, "survivor", **START).answer().pose[0] == pytest.approx(3)


def test_the_example_reaches_its_goal(service):
    lines = run(sys.executable, REPOSITORY / "examples/python/robot.py", service.url).splitlines()
    assert "cache exact" in lines[-2]
    assert float(lines[-1].removeprefix("Arrived; truly ").split()[0]) < 0.5


ANSWER = {"step": 7, "pose": [0, 0, 0], "covariance": np.eye(3).tolist()}


class Script(BaseHTTPRequestHandler):
    """Answers each write by the next entry of the server's `script`. For None it hangs up."""

    def do_GET(self):
        self.answer(200, ANSWER)

    def do_PUT(self):
        self.server.requests.append((self.path, self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.key = self.headers["Authorization"]
        if (status := self.server.script.pop(0)) is not None:
            self.answer(status, ANSWER if status == 200 else {"detail": "no", "code": "different-body"})

    do_POST = do_PUT

    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def mock():
    with HTTPServer(("127.0.0.1", 0), Script) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_the_same_request_is_sent_again_while_the_service_is_busy_or_silent(mock):
    mock.script = [408, 429, 503, None, 200]
    rub.Client(mock.url, "r", api_key="secret").step(FORWARD)
    assert mock.requests == [mock.requests[0]] * 5
    assert (mock.requests[0][0], mock.key) == ("/v1/robots/r/steps/8", "Bearer secret")


def test_a_goal_is_given_up_only_once(mock):
    mock.script = [429, None]
    with pytest.raises(rub.ServiceError, match="no answer"):
        rub.Client(mock.url, "r").explore(give_up=True)
    assert len(mock.requests) == 2


def test_a_step_follows_one_that_was_stored_but_never_answered(mock):
    mock.script = [None, 409, 200, 409]
    client = rub.Client(mock.url, "r", retry_for=0)
    with pytest.raises(rub.ServiceError, match="no answer"):
        client.step(FORWARD)

    client.step(rub.Motion([2, 0, 0]))

    # Now nothing is in doubt, so the conflict is with another client.
    with pytest.raises(rub.ServiceError) as conflict:
        client.step(FORWARD)
    assert conflict.value.code == "different-body"
    assert [path.rsplit("/", 1)[1] for path, _ in mock.requests] == ["8", "8", "9", "10"]


def test_a_step_that_was_never_answered_keeps_its_number_past_one_that_is_refused(mock):
    mock.script = [None, 409, 413, 200]
    client = rub.Client(mock.url, "r", retry_for=0)
    for motion in (FORWARD, rub.Motion([2, 0, 0])):
        with pytest.raises(rub.ServiceError):
            client.step(motion)

    client.step(FORWARD)

    assert [path.rsplit("/", 1)[1] for path, _ in mock.requests] == ["8", "8", "9", "8"]
