import ctypes
import importlib.metadata
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import REPOSITORY, SAMPLES, run

import rub
from rub import _abi

HERE = Path(__file__).parent
EXAMPLES = REPOSITORY / "examples/python"


def test_the_c_api_works_and_outlives_wrong_calls(compiled):
    assert run(compiled("gcc", HERE / "api_test.c", "-std=c99")) == f"passed with {rub.version()}\n"


def test_the_cpp_header_gives_values_and_exceptions(compiled, tmp_path):
    run(compiled("g++", HERE / "header_test.cpp", "-std=c++17"), tmp_path / "robot")
    assert rub.Robot.load(tmp_path / "robot").answer().step == 1


def test_the_library_exports_the_header_and_nothing_else(built):
    declared = set(re.findall(r"^\w[\w *]* (rub_\w+)\(", (built / "rub.h").read_text(), re.MULTILINE))
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", built / "librub.so").splitlines()}
    assert exported == declared


def test_the_structs_have_the_same_sizes_in_python_and_as_they_were_released(compiled, tmp_path):
    sizes = {
        "rub_array": (_abi.Numbers, 16),
        "rub_matrix": (_abi.Matrix, 24),
        "rub_noise": (_abi.Noise, 24),
        "rub_key": (_abi.Key, 16),
        "rub_observation": (ctypes.c_char * (_abi.OBSERVATION_HEAD.size + _abi.OBSERVATION_REST.size), 120),
        "rub_scan": (_abi.Scan, 80),
        "rub_variable": (_abi.Variable, 56),
        "rub_factor": (_abi.Factor, 88),
        "rub_answer": (_abi.Answer, 584),
        "rub_objective": (_abi.Objective, 16),
        "rub_grid": (_abi.Grid, 48),
    }
    prints = "".join(f'printf("%zu ", sizeof({name}));' for name in sizes)
    (tmp_path / "sizes.c").write_text(f"#include <rub.h>\n#include <stdio.h>\nint main(void) {{ {prints} }}\n")

    in_c = [int(size) for size in run(compiled("gcc", tmp_path / "sizes.c")).split()]

    assert in_c == [size for _, size in sizes.values()]
    assert in_c == [ctypes.sizeof(struct) for struct, _ in sizes.values()]


@pytest.mark.parametrize("processor", ["Nehalem", "max,-movbe"])
def test_an_old_processor_gets_an_error(processor, qemu, cpp_examples):
    done = subprocess.run(
        [qemu, "-cpu", processor, cpp_examples / "own_factor"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, "this processor lacks" in done.stderr) == (1, True)


def test_the_wheel_has_the_librarys_version_and_needs_only_numpy():
    assert importlib.metadata.version("rub") == rub.version()
    assert [re.match(r"\w+", needed)[0] for needed in importlib.metadata.requires("rub")] == ["numpy"]


def test_the_cpp_example_finds_its_bias(cpp_examples):
    assert "The radio reads 0.30 ± 0.03 m long." in run(cpp_examples / "own_factor")


def test_the_example_maps_a_bag(tmp_path):
    assert "252 poses" in run(sys.executable, EXAMPLES / "map_bag.py", SAMPLES / "office.mcap", tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_forks_and_the_planner_agree_on_the_entropy_in_the_example():
    printed = run(sys.executable, EXAMPLES / "compare_actions.py")
    driving_on, going_back, *planned = map(float, re.findall(r"-?\d+\.\d\d", printed))
    assert going_back < driving_on
    assert planned == [driving_on, going_back]
