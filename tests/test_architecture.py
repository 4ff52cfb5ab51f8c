"""The import order and the public surface that the manual describes."""

import ast
import graphlib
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
PAGE = (DOCS / "architecture.md").read_text(encoding="utf-8")
ORDER = [folder.replace("/", ".") for folder in re.findall(r"(?m)^\| `([\w/]+)/` \|", PAGE)]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def find(pattern):
    return "".join(path.read_text(encoding="utf-8") for path in PACKAGE.glob(pattern))


def used_by(module):
    """The package's modules that one imports, anywhere in its file. "__init__" is sm_vr itself."""
    for name in imports(MODULES[module]):
        top, *parts = name.split(".")
        prefixes = (".".join(parts[:k]) for k in range(len(parts), 0, -1))
        files = (file for prefix in prefixes for file in (prefix, f"{prefix}.__init__"))
        if top == "sm_vr":
            yield next((file for file in files if file in MODULES), "__init__")


def folder_of(module):
    return module.rpartition(".")[0]


# The files beside the folders import nothing of the package when they load.
GRAPH = {
    module: {used for used in used_by(module) if folder_of(used) or used == "__init__"}
    for module in MODULES
    if folder_of(module)
}


def test_the_page_lists_every_folder():
    top = {folder_of(module) for module in GRAPH if module.count(".") == 1} - {"core"}
    core = {folder_of(module) for module in GRAPH if re.fullmatch(r"core\.\w+\.\w+", module)}
    assert set(ORDER) == top | core
    assert [path.name for path in PACKAGE.glob("core/*.py")] == ["__init__.py"]


def test_nothing_imports_the_whole_package():
    assert not [module for module, used in GRAPH.items() if "__init__" in used]


def test_imports_point_down():
    def rank(module):
        return next((k for k, folder in enumerate(ORDER) if module.startswith(f"{folder}.")), -1)

    pairs = [(module, used) for module in GRAPH for used in GRAPH[module]]
    assert not [pair for pair in pairs if rank(pair[1]) < rank(pair[0])]
    assert not [(a, b) for a, b in pairs if a.startswith("randomwalk") and b.startswith("seasonal")]


def test_no_files_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) >= set(GRAPH)


def test_no_folders_import_each_other_in_a_circle():
    folders = {folder_of(module): set() for module in GRAPH}
    for module, used in GRAPH.items():
        folders[folder_of(module)] |= set(map(folder_of, used)) - {folder_of(module)}
    assert set(graphlib.TopologicalSorter(folders).static_order()) >= set(folders)


def test_kernels_know_no_pandas():
    kernels = list(PACKAGE.rglob("*kernel*.py"))
    assert kernels
    assert not [path for path in kernels if any(n.startswith("pandas") for n in imports(path))]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import sm_vr, sm_vr.cli", ["numpy", "pandas", "statsmodels"]),
        (
            "import sm_vr; sm_vr.variance_ratio(sm_vr.datasets.load_wti(), kind='price', rng=0)",
            ["scipy.signal", "scipy.stats", "scipy.optimize"],
        ),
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
    if hasattr(home, "__path__"):
        assert hasattr(importlib.import_module(f"sm_vr.{module}"), "__path__")
        return
    own = [
        key
        for key, value in vars(home).items()
        if getattr(value, "__module__", "") == home.__name__
    ]
    found = getattr(importlib.import_module(f"sm_vr.{module}"), name or own[-1])
    assert found is getattr(home, MOVED[old].partition(":")[2] or own[-1])
    assert not hasattr(importlib.import_module(f"sm_vr.{module}"), "no_such_name")
