"""The source keeps to the layout that docs/architecture.md gives."""

import ast
import re
import tomllib
from importlib.util import resolve_name

import pytest

from support import ROOT

SOURCE = ROOT / "generator" / "ekvgen"


def levels():
    """The row of each package, and of `__init__`, in the table under "Layout", from the top."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    section = page.split("\n## Layout\n")[1].split("\n#")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    return {
        name: i for i, cell in enumerate(cells) for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)
    }


def imported(text, package):
    """(line, name directly under `ekvgen`) of every import, wherever in the module it stands."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{base}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            top, _, rest = name.partition(".")
            if top == "ekvgen":
                yield node.lineno, rest.partition(".")[0]


def against_the_order(text, package):
    """A name that is no package comes from `__init__`. The version is a string, and no code."""
    level, own = levels(), package.partition(".")[2].partition(".")[0] or "__init__"
    return [
        (line, name)
        for line, name in imported(text, package)
        if name not in (own, "__version__") and level.get(name, level["__init__"]) <= level[own]
    ]


def test_every_package_has_a_row_and_no_module_lies_loose():
    assert {path.parent.name for path in SOURCE.glob("*/*.py")} == set(levels()) - {"__init__"}
    assert {path.name for path in SOURCE.glob("*.py")} == {"__init__.py", "__main__.py"}


def test_each_package_imports_only_from_rows_below_it():
    faults = {
        f"{path.relative_to(SOURCE)}:{line} imports {name}"
        for path in [SOURCE / "__init__.py", *SOURCE.glob("*/**/*.py")]
        for line, name in against_the_order(
            path.read_text(), ".".join(path.relative_to(SOURCE.parent).parent.parts)
        )
    }
    assert not faults, "\n".join(sorted(faults))


@pytest.mark.parametrize(
    "text",
    [
        "import ekvgen.cli.card",
        "import ekvgen",
        "from ekvgen import load_card",
        "from ekvgen import model",
        "from ..cards import load",
        "def f():\n    from ekvgen.model.card import Card",
        "if TYPE_CHECKING:\n    from ekvgen.circuit.elements import Circuit",
    ],
)
def test_an_import_from_above_or_beside_is_seen(text):
    assert against_the_order(text, "ekvgen.emit")


def test_a_wheel_gets_every_package_and_data_file():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders, data = {}, set()
    for name, home in setup["package-dir"].items():
        for path in (ROOT / home).rglob("*"):
            if path.suffix == ".py":
                folders[".".join((name, *path.parent.relative_to(ROOT / home).parts))] = path.parent
            elif path.is_file() and "__pycache__" not in path.parts:
                data.add(path)
    assert set(setup["packages"]) == set(folders)
    assert data == {
        path
        for name, patterns in setup["package-data"].items()
        for pattern in patterns
        for path in folders[name].glob(pattern)
    }


def test_benches_draw_nothing():
    drawing = {
        p.name for p in (SOURCE / "validate").glob("*.py") if "plots import" in p.read_text()
    }
    assert drawing == {"suite.py"}
