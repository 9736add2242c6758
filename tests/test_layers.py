"""Imports point one way, in no circle, and `import busysym` stays light."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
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
    "released",
    "extend",
    "functions",
    "papers",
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
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imported(module):
    """The modules that it names in any import: in a function, or for type checking too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in TREES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


IMPORTS = {module: set(imported(module)) & TREES.keys() - {module} for module in TREES}


def room(module):
    return [*module.split("."), "__init__"][1]


@pytest.mark.parametrize("name", ROOMS)
def test_imports_point_down(name):
    # Only the command line may see the whole package, for its version and its models.
    allowed = {*ROOMS[ROOMS.index(name) :], *["__init__"] * (name == "cli")}
    pairs = [(x, other) for x in TREES if room(x) == name for other in IMPORTS[x]]
    assert [pair for pair in pairs if room(pair[1]) not in allowed] == []


def test_no_files_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(TREES)


def test_every_room_has_its_place():
    assert set(map(room, TREES)) == {*ROOMS, "__init__"}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_importing_loads_no_heavy_library():
    code = "import sys, busysym; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "busysym.queues.mg1" in loaded
    assert not {"numpy", "scipy", "pandas", "matplotlib", "sympy.stats"} & set(loaded)
