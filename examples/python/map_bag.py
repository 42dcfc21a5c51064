"""Maps a ROS bag, and plots the grid with the robot's path. It needs Matplotlib.

python examples/python/map_bag.py samples/office.mcap map.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import rub


def main() -> None:
    parser = argparse.ArgumentParser(description="Maps a ROS bag, and plots it.")
    parser.add_argument("bag")
    parser.add_argument("picture")
    arguments = parser.parse_args()

    run = rub.replay(arguments.bag)
    grid = run.robot.map().grid()

    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots()
    shades = np.select([grid.cells == 0, grid.cells == 100], [1.0, 0.0], default=0.8)
    axes.imshow(shades, cmap="gray", vmin=0, vmax=1, origin="lower", extent=grid.extent)
    axes.plot(run.trajectory[:, 1], run.trajectory[:, 2], label="the robot's path")
    axes.set(xlabel="x, m", ylabel="y, m")
    axes.legend()
    figure.savefig(arguments.picture)
    print(
        f"{len(run.trajectory)} poses and {run.summary['scans']['closures']} loop closures are in {arguments.picture}"
    )


if __name__ == "__main__":
    main()
