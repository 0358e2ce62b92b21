"""A narrow encoding, a bare install, and a machine without the tests' tools."""

import ast
import os
import re
import shutil
import subprocess
import sys
import threading
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from encobs import example
from encobs.common.caching import cached_property

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "encoding, arguments, words",
    [("cp1252", ["run", "--help"], "--clean"), ("ascii", ["check", "s.json"], "epsilon = 0.3")],
)
@pytest.mark.processes
def test_symbols_are_spelt_out_where_the_output_lacks_them(encoding, arguments, words, tmp_path):
    (tmp_path / "s.json").write_text(example().to_json())
    command, narrow = [sys.executable, "-m", "encobs", *arguments], {"PYTHONIOENCODING": encoding}
    out = subprocess.check_output(command, cwd=tmp_path, env=os.environ | narrow).decode(encoding)
    assert words in out and "?" not in out and "\\u" not in out


@pytest.mark.slow
def test_every_library_that_is_imported_is_declared():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    lines += [line for name, extra in extras.items() if name != "test" for line in extra]
    declared = {re.match(r"[\w-]+", line)[0].lower().replace("_", "-") for line in lines}
    imported = set()
    for path in (*ROOT.glob("encobs/**/*.py"), *ROOT.glob("pages/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            imported |= {name.partition(".")[0] for name in names}
    owners = packages_distributions()
    outside = imported - {"encobs", *sys.stdlib_module_names}
    needed = {owners.get(name, [name])[0] for name in outside}  # an extra may not be installed
    assert {name.lower().replace("_", "-") for name in needed} <= declared


@pytest.mark.processes
def test_without_apt_the_tools_are_skipped_and_in_ci_that_fails(tmp_path):
    (tmp_path / "id").symlink_to(shutil.which("id"))
    bare = {"PATH": str(tmp_path)}
    install = [shutil.which("bash"), str(ROOT / ".ci" / "install-tools")]
    assert subprocess.run([*install, "--if-possible"], env=bare).returncode == 0
    assert subprocess.run(install, env=bare).returncode == 1
    test = [sys.executable, "-m", "pytest", "-q", "tests/web/test_serving.py", "-k", "redis"]
    lenient, strict = (
        subprocess.run(test, cwd=ROOT, env=bare | more, capture_output=True, text=True)
        for more in ({}, {"ENCOBS_NO_SKIPS": "1"})
    )
    assert lenient.returncode == 0 and "apt install redis-server" in lenient.stdout
    assert strict.returncode == 1


def test_one_slow_property_does_not_hold_up_another_instance():
    both = threading.Barrier(2, timeout=10)

    class Slow:
        @cached_property
        def value(self):
            return both.wait()

    other = threading.Thread(target=lambda: Slow().value)
    other.start()
    mine = Slow()
    assert mine.value == mine.value
