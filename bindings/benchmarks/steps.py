"""What Python adds to a step with a motion and ten sightings, and to starting. It needs cc."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rub

STEPS, SIGHTINGS, ROUNDS = 2000, 10, 15
FIRST_STEP = "import rub; rub.Robot([0, 0, 0], sigmas=[1e-3] * 3).step(rub.Motion([1, 0, 0], sigmas=[0.1] * 3))"


def median_step() -> float:
    """In microseconds, with the making of the measurements and of the answer."""
    names = [str(tree) for tree in range(STEPS + SIGHTINGS)]
    robot = rub.Robot([0, 0, 0], sigmas=[1e-3] * 3)
    times = []
    for step in range(STEPS):
        started = time.perf_counter()
        seen = [rub.Point(names[step + ahead], [ahead, 2.0], sigmas=[0.2, 0.2]) for ahead in range(SIGHTINGS)]
        robot.step(rub.Motion([1.0, 0.0, 0.0], sigmas=[0.1, 0.1, 0.01]), seen)
        times.append(time.perf_counter() - started)
    return 1e6 * statistics.median(times)


def seconds_of(code: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("built", type=lambda path: Path(path).resolve(), help="the folder of scripts/build-bindings")
    built = parser.parse_args().built
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/steps"
        linking = [f"-I{built}", f"-L{built}", "-lrub", f"-Wl,-rpath,{built}"]
        subprocess.run(["cc", "-O2", Path(__file__).with_suffix(".c"), *linking, "-o", program], check=True)
        rounds = [
            (float(subprocess.check_output(program)), median_step(), seconds_of("import numpy"), seconds_of(FIRST_STEP))
            for _ in range(ROUNDS)
        ]
    in_c, in_python, numpy, first = map(statistics.median, zip(*rounds, strict=True))
    print(f"a step: {in_c:.0f} µs from C, {in_python:.0f} µs from Python; {in_python - in_c:.0f} µs more")
    print(f"import numpy: {numpy:.3f} s; import rub and a first step: {first:.3f} s; {first - numpy:.3f} s more")


if __name__ == "__main__":
    main()
