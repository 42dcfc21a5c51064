"""Drives a made-up robot to a goal through a running Rub service, with the standard library alone.

    rub serve &
    python3 examples/python/robot.py [URL]
"""

import json
import math
import os
import random
import sys
import time
import urllib.error
import urllib.request
import uuid
from typing import Any

SERVER = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:5080"
ROBOT = f"{SERVER.rstrip('/')}/v1/robots/python-{uuid.uuid4().hex[:6]}"
GOAL = [10.0, 5.0]
TREES = {"oak": (3.0, 3.0), "elm": (6.0, 0.5), "ash": (9.0, 7.0)}
MOTION_SIGMAS, SENSOR_SIGMAS, SENSOR_RANGE = [0.05, 0.05, 0.01], [0.1, 0.02], 6.0


def send(method: str, route: str, body: dict[str, Any]) -> Any:
    """Every request is safe to repeat, so one that gets no answer, 408, 429 or 503 is sent again."""
    request = urllib.request.Request(ROBOT + route, json.dumps(body).encode(), method=method)
    request.add_header("Content-Type", "application/json")
    if key := os.environ.get("RUB_API_KEY"):
        request.add_header("Authorization", f"Bearer {key}")
    for _ in range(30):
        try:
            with urllib.request.urlopen(request, timeout=60) as response:
                return json.load(response)
        except urllib.error.HTTPError as refusal:
            if refusal.code not in (408, 429, 503):
                sys.exit(f"{refusal.code}: {json.load(refusal)['detail']}")
        except OSError as error:
            print(f"{SERVER}: {error}", file=sys.stderr)
        time.sleep(1)
    sys.exit(f"{SERVER} does not answer")


def noisy(values: list[float], sigmas: list[float]) -> list[float]:
    return [random.gauss(value, sigma) for value, sigma in zip(values, sigmas)]


def drive(pose: list[float], action: list[float]) -> list[float]:
    """Stands in for the motors."""
    (x, y, heading), (ahead, left, turn) = pose, noisy(action, MOTION_SIGMAS)
    cos, sin = math.cos(heading), math.sin(heading)
    return [x + cos * ahead - sin * left, y + sin * ahead + cos * left, heading + turn]


def look(pose: list[float]) -> list[dict[str, Any]]:
    """Stands in for the sensor."""
    x, y, heading = pose
    readings = {
        name: [math.hypot(tx - x, ty - y), math.atan2(ty - y, tx - x) - heading] for name, (tx, ty) in TREES.items()
    }
    return [
        {"type": "range-bearing", "landmark": name, "value": noisy(reading, SENSOR_SIGMAS)}
        for name, reading in readings.items()
        if 0.5 < reading[0] < SENSOR_RANGE
    ]


def main() -> None:
    random.seed(1)
    truth = [0.0, 0.0, 0.0]
    answer = send("PUT", "", {
        "pose": truth,
        "sigmas": [0.001, 0.001, 0.001],
        "motionNoise": {"sigmas": MOTION_SIGMAS},
        "sensor": {"type": "range-bearing", "sigmas": SENSOR_SIGMAS, "maxRange": SENSOR_RANGE},
    })
    while math.dist(answer["pose"][:2], GOAL) > 0.3:
        action = send("POST", "/plan", {"goal": GOAL})["action"]
        truth = drive(truth, action)
        answer = send("PUT", f"/steps/{answer['step'] + 1}", {"motion": {"delta": action}, "observations": look(truth)})
        (x, y, _), update = answer["pose"], answer["update"]
        print(f"step {answer['step']:2}: ({x:5.2f}, {y:5.2f}), cache {update['cache']}, {update['ms']:.3f} ms")
    print(f"Arrived; truly {math.dist(truth[:2], GOAL):.2f} m from the goal.")


if __name__ == "__main__":
    main()
