import math
import os
import subprocess
import time
import urllib.request
from pathlib import Path

import numpy as np

import rub

REPOSITORY = Path(__file__).resolve().parents[2]
SAMPLES = REPOSITORY / "samples"

START = {"pose": [0, 0, 0], "sigmas": [1e-3] * 3}
FORWARD = rub.Motion([1, 0, 0], sigmas=[0.1, 0.1, 0.01])


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout


def to_local(pose, point):
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, sin], [-sin, cos]]) @ (np.asarray(point) - pose[:2])


def between(first, second):
    return np.array([*to_local(first, second[:2]), math.remainder(second[2] - first[2], math.tau)])


def office_steps():
    """The keywords of each step of samples/office.clf."""
    last = None
    for line in (SAMPLES / "office.clf").read_text().splitlines():
        if not line.startswith("FLASER"):
            continue
        numbers = np.array(line.split()[2:-2], float)
        ranges, odometry = numbers[:181], numbers[184:187]
        step = {"scan": rub.Scan(ranges, -math.pi / 2, math.pi / 180, range_max=30), "time": numbers[-1]}
        if last is not None:
            step["motion"] = rub.Motion(between(last, odometry), sigmas=[0.03, 0.03, 0.02])
        last = odometry
        yield step


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


class Service:
    def __init__(self, program, port, store):
        self.url = f"http://127.0.0.1:{port}"
        self._command = [program, "serve", "--urls", self.url, "--data", store]
        self._process = None

    def launch(self):
        # To the service, RUB_DATA names its store.
        environment = {name: value for name, value in os.environ.items() if name != "RUB_DATA"}
        self._process = subprocess.Popen(self._command, env=environment, stdout=subprocess.DEVNULL)

    def start(self):
        self.launch()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while self._process.poll() is None:
            try:
                direct.open(f"{self.url}/health/ready").close()
                return
            except OSError:
                time.sleep(0.1)
        raise AssertionError("rub serve ended")

    def kill(self):
        self._process.kill()
        self._process.wait()
