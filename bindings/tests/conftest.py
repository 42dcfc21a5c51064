"""These test what scripts/build-bindings has built: `.ci/check-bindings` installs the wheel, and runs them."""

import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from support import REPOSITORY, Service, run


def required(name):
    assert name in os.environ, f"set {name}, or run .ci/check-bindings"
    return Path(os.environ[name])


@pytest.fixture(scope="session")
def built():
    """The folder with librub.so."""
    return required("RUB_BINDINGS")


@pytest.fixture(scope="session")
def program():
    """The `rub` command."""
    return required("RUB_PROGRAM")


@pytest.fixture(scope="session")
def data():
    if "RUB_DATA" not in os.environ:
        pytest.skip("RUB_DATA does not name the folder of the public logs")
    return Path(os.environ["RUB_DATA"])


@pytest.fixture(scope="session")
def qemu():
    return shutil.which("qemu-x86_64") or pytest.skip("qemu-x86_64 is not installed")


@pytest.fixture(scope="session")
def cpp_examples(built, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    flags = "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Wpedantic -Wshadow -Werror"
    run("cmake", "-S", REPOSITORY / "examples/cpp", "-B", folder, f"-DCMAKE_PREFIX_PATH={built}", flags)
    run("cmake", "--build", folder)
    return folder


@pytest.fixture(scope="session")
def service(program, tmp_path_factory):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    served = Service(program, port, tmp_path_factory.mktemp("store"))
    served.start()
    yield served
    served.kill()


@pytest.fixture
def compiled(built, tmp_path):
    def compile_with(compiler, source, *flags):
        target = tmp_path / "program"
        warnings = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
        linking = [f"-L{built}", "-lrub", "-lm", "-pthread", f"-Wl,-rpath,{built}"]
        subprocess.run([compiler, source, *flags, *warnings, f"-I{built}", *linking, "-o", target], check=True)
        return target

    return compile_with
