"""A million steps with a lag, each with a fork that takes a step of its own and is dropped."""

import resource
import time

import rub

STEPS, LAG = 1_000_000, 20


def main() -> None:
    robot = rub.Robot([0, 0, 0], sigmas=[1e-3] * 3, retain=LAG)
    forward = rub.Motion([1, 0, 0], sigmas=[0.1, 0.1, 0.01])
    started = time.perf_counter()
    for step in range(1, STEPS + 1):
        robot.intend(forward)
        robot.fork().step(forward)
        fix = [rub.Position([step, 0], sigmas=[1, 1])] if step % 10 == 0 else []
        robot.step(forward, [rub.Point(step // 5, [5 - step % 5, 1], sigmas=[0.1, 0.1]), *fix], time=step / 10)
        if step % (STEPS // 10) == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{step:9,} steps: at most {peak:.0f} MB, after {time.perf_counter() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
