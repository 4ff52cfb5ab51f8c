"""The import order and the public surface that the manual describes."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sm_vr
from sm_vr.aliases import MOVED
from sm_vr.catalogue import TESTS

PACKAGE, DOCS = Path(sm_vr.__file__).parent, Path(__file__).parents[1] / "docs"
ORDER = re.findall(r"(?m)^\| `(\w+)/` \|", (DOCS / "architecture.md").read_text(encoding="utf-8"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def find(pattern):
    return "".join(path.read_text(encoding="utf-8") for path in PACKAGE.glob(pattern))


def test_the_page_lists_every_folder():
    assert set(ORDER) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_down(folder):
    # The catalogue and the alias table import nothing when they load, so any folder may read them.
    allowed = {*ORDER[ORDER.index(folder) :], "__version__", "catalogue", "aliases"}
    if folder == "randomwalk":
        allowed.remove("seasonal")
    for path in (PACKAGE / folder).rglob("*.py"):
        for name in imports(path):
            if name == "sm_vr":
                assert folder in ("cli", "reporting"), f"{path} imports the whole package"
            elif name.startswith("sm_vr."):
                assert name.split(".")[1] in allowed, f"{path} imports {name}"


def test_kernels_know_no_pandas():
    kernels = list(PACKAGE.rglob("*kernel*.py"))
    assert kernels
    assert not [path for path in kernels if any(n.startswith("pandas") for n in imports(path))]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import sm_vr, sm_vr.cli", ["numpy", "pandas", "statsmodels"]),
        ("from sm_vr import *", ["matplotlib", "arch", "distributed", "openpyxl"]),
    ],
)
def test_heavy_packages_load_only_when_needed(code, absent):
    program = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert not set(absent) & set(loaded.stdout.split())


@pytest.mark.parametrize("module", [sm_vr, sm_vr.simulate, sm_vr.datasets])
def test_public_names_are_in_the_manual_and_have_an_example(module):
    manual = (DOCS / "api.md").read_text(encoding="utf-8")
    for name in set(module.__all__) - {"simulate", "datasets"}:
        listed = f"autotests:: {TESTS[name].family}" if name in TESTS else name
        assert re.search(rf"\b{listed}\b", manual), name
        # A results class is shown in the example of the function that returns it.
        assert ">>>" in getattr(module, name).__doc__ or f":: {name}()" in manual, name


def test_editors_see_every_public_name():
    seen = {*imports(PACKAGE / "__init__.py"), *imports(PACKAGE / "catalogue.py")}
    homes = {f"sm_vr.{home}.{name}" for name, home in sm_vr._HOMES.items()}
    assert homes <= seen


def test_every_file_of_a_family_is_in_the_catalogue():
    files = {
        path.stem for path in PACKAGE.glob("randomwalk/*/*.py") if path.parent.name != "common"
    }
    public = {name for name in files if f"def {name}(" in find(f"randomwalk/*/{name}.py")}
    assert public - {"vr_distribution"} == {n for n, e in TESTS.items() if e.family != "seasonal"}


@pytest.mark.parametrize("old", MOVED)
def test_old_paths_resolve(old):
    module, _, name = old.partition(":")
    home = importlib.import_module(f"sm_vr.{MOVED[old].partition(':')[0]}")
    own = [
        key
        for key, value in vars(home).items()
        if getattr(value, "__module__", "") == home.__name__
    ]
    found = getattr(importlib.import_module(f"sm_vr.{module}"), name or own[-1])
    assert found is getattr(home, MOVED[old].partition(":")[2] or own[-1])
    assert not hasattr(importlib.import_module(f"sm_vr.{module}"), "no_such_name")
