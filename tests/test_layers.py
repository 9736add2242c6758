"""Imports point one way, and `import busysym` stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import busysym

PACKAGE = Path(busysym.__file__).parent
# A room may import from itself and from those after it.
ROOMS = [
    "__main__",
    "cli",
    "plots",
    "traces",
    "papers",
    "functions",
    "queues",
    "processes",
    "distributions",
    "display",
    "numeric",
    "algebra",
    "limits",
    "symbols",
    "errors",
]


def imported_rooms(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [f"{alias.name}.__init__" for alias in node.names]
        else:
            continue
        yield from (name.split(".")[1] for name in names if name.startswith("busysym."))


@pytest.mark.parametrize("room", ROOMS)
def test_imports_point_down(room):
    allowed = set(ROOMS[ROOMS.index(room) :])
    if room == "processes":
        allowed.add("queues")
    if room == "cli":
        allowed |= {"__version__", "__init__"}
    paths = list((PACKAGE / room).rglob("*.py")) or [PACKAGE / f"{room}.py"]
    upward = {(path.name, other) for path in paths for other in set(imported_rooms(path)) - allowed}
    assert upward == set()


def test_every_room_has_its_place():
    rooms = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert rooms == {*ROOMS, "__init__"}


def test_importing_loads_no_heavy_library():
    code = "import sys, busysym; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "busysym.queues.mg1" in loaded
    assert not {"numpy", "scipy", "pandas", "matplotlib", "sympy.stats"} & set(loaded)
