"""Races a C++ driver on librub against `rub replay` and GTSAM's driver, each in a new process. It needs GNU time."""

import argparse
import json
import statistics
import subprocess
import time
from dataclasses import astuple, dataclass
from pathlib import Path

# In seconds: a runner is run again until it has had so long, since a short run is mostly noise.
LEAST_TIME = 3
MAX_ROUNDS = 9
# A setting counts if it ends this near to the cost of the first, which is GTSAM's default.
COST_TOLERANCE = 1.01
GTSAM_SETTINGS = [["--skip", "10"], ["--skip", "100"], ["--skip", "100", "--pose-last"]]


@dataclass
class Figures:
    update_ms: float
    cycle_ms: float
    wall_ms: float
    memory_mb: float
    cost: float


def measure(command: list[str]) -> Figures | None:
    """None if it fails, as GTSAM may when it seldom relinearises."""
    started = time.perf_counter()
    done = subprocess.run(["time", "--format=%M", *command], capture_output=True, text=True, check=False)
    wall = time.perf_counter() - started
    if done.returncode != 0:
        return None
    summary = json.loads(done.stdout)
    memory = int(done.stderr.split()[-1]) / 1024
    return Figures(summary["update"]["totalMs"], summary["cycleTotalMs"], 1000 * wall, memory, summary["cost"])


def heat(commands: dict[str, list[str]]) -> dict[str, Figures]:
    """The runners take turns, and each figure is the median of a runner's rounds."""
    rounds: dict[str, list[Figures]] = {name: [] for name in commands}
    for _ in range(MAX_ROUNDS):
        for name, runs in rounds.items():
            wanted = 2 * LEAST_TIME if name in ("librub", "rub") else LEAST_TIME
            if sum(run.wall_ms for run in runs) < 1000 * wanted and (run := measure(commands[name])):
                runs.append(run)
    return {
        name: Figures(*map(statistics.median, zip(*map(astuple, runs), strict=True)))
        for name, runs in rounds.items()
        if runs
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rub", required=True, help="the rub command")
    parser.add_argument("--librub", required=True, help="the built examples/cpp/replay.cpp")
    parser.add_argument("--gtsam", required=True, help="the built isam2_replay.cpp")
    parser.add_argument("logs", nargs="+", type=Path)
    arguments = parser.parse_args()

    print("| | update | cycle | to exit, ms | GTSAM's | GTSAM's method | memory, MB | GTSAM's |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    ratios = []
    for log in arguments.logs:
        holding = ["--hold-landmarks"] if log.is_dir() else []
        rivals = {f"gtsam {flags}": [arguments.gtsam, str(log), *flags, *holding] for flags in GTSAM_SETTINGS}
        runs = heat(
            {
                "librub": [arguments.librub, str(log)],
                "rub": [arguments.rub, "replay", str(log), "--json"],
                "one step": [arguments.librub, str(log), '{"method": "isam2", "settle": false}'],
                **rivals,
            }
        )
        ours, theirs, unsettled = runs["librub"], runs["rub"], runs["one step"].wall_ms
        gtsam = [runs[name] for name in rivals if name in runs]
        counted = [run for run in gtsam if run.cost <= COST_TOLERANCE * gtsam[0].cost]
        wall, memory = min(run.wall_ms for run in counted), min(run.memory_mb for run in counted)
        update, cycle = ours.update_ms / theirs.update_ms, ours.cycle_ms / theirs.cycle_ms
        ratios.append([update, cycle, wall / ours.wall_ms, wall / unsettled, ours.memory_mb / memory])
        counts = " | ".join(f"{figure:,.0f}" for figure in (ours.wall_ms, wall, unsettled, ours.memory_mb, memory))
        print(f"| {log.stem} | {update:.2f} | {cycle:.2f} | {counts} |", flush=True)
    update, cycle, faster, unsettled, memory = map(statistics.geometric_mean, zip(*ratios, strict=True))
    means = f"{update:.2f} | {cycle:.2f} | {faster:.1f} times sooner | | {unsettled:.1f} times | {memory:.2f} times"
    print(f"| geometric mean | {means} | |")


if __name__ == "__main__":
    main()
