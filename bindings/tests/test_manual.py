import re
import subprocess
import sys

import pytest
from support import REPOSITORY, run


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (REPOSITORY / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/bindings.md", "docs/gtsam.md"])
def test_the_python_of_a_page_runs_with_nothing_on_the_path(page):
    program = "".join(blocks(page, "python"))
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=REPOSITORY, env={"PATH": ""}, text=True)
    assert printed.startswith("[")


def test_the_c_of_the_manual_runs(compiled, tmp_path):
    (tmp_path / "manual.c").write_text(*blocks("docs/bindings.md", "c"))
    assert run(compiled("gcc", tmp_path / "manual.c")) == "x = 1\n"
