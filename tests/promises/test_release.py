"""Programs written against a release keep working, and their seeds keep giving the same numbers.

``release-1.json`` was recorded from commit 8711737 by ``release.py``. It is never recorded again.
"""

import inspect
import json
from functools import cache
from pathlib import Path

import pytest

from sm_vr.cli import main
from tests.promises import release

RELEASED = json.loads((Path(__file__).parent / "release-1.json").read_text())
# Words may improve. They are no part of the promise, but their keys are.
WORDS = ("/notes", "/answers", "/title", "/h0")


@cache
def result_of(name):
    return release.CALLS[name]()


@pytest.mark.parametrize("path", RELEASED["paths"])
def test_import_paths(path):
    thing = release.find(path)
    assert inspect.ismodule(thing) or thing.__name__ == path.rsplit(".", 1)[1]


@pytest.mark.parametrize("path", RELEASED["signatures"])
def test_signatures_only_gain_options(path):
    owner, _, method = path.partition(":")
    function = release.find(owner)
    old = RELEASED["signatures"][path]
    new = release.signature(getattr(function, method) if method else function)
    by_position = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
    assert new[: len(by_position)] == by_position
    assert [parameter for parameter in old if parameter not in new] == []
    added = [parameter for parameter in new if parameter not in old]
    assert all(default is not None or "VAR" in kind for _, kind, default in added)


@pytest.mark.parametrize("flag", RELEASED["flags"])
def test_flags(flag):
    old, new = RELEASED["flags"][flag], release.flags()[flag]
    assert (new["default"], new["nargs"]) == (old["default"], old["nargs"])
    assert set(old["choices"]) <= set(new["choices"]) or not new["choices"]


@pytest.mark.parametrize("name", RELEASED["results"])
def test_attributes_json_keys_and_seeded_numbers(name):
    result, old = result_of(name), RELEASED["results"][name]
    assert [key for key in RELEASED["attributes"][name] if not hasattr(result, key)] == []

    def compare(path, value):
        # A likelihood is flat at its maximum, so other libraries stop a little apart.
        fitted = "ARCH" in path or "Damped" in path or "compare_models" in path
        return not path.endswith(WORDS) and not (fitted and name.startswith("report"))

    searched = name.startswith(("Seasonal", "Damped", "compare", "test_seasonal_means"))
    new = json.loads(json.dumps(release.as_json(result), allow_nan=False))
    faults = list(release.differences(right(old), new, name, 5e-3 if searched else 1e-6, compare))
    assert faults == []


def right(recorded):
    """A record less its wrong numbers: adjusted p-values, where some fell below the raw ones."""
    if not isinstance(recorded, dict):
        return recorded
    rows = recorded.get("table") or []
    if any(row.get("pvalue_adj", 1) < (row.get("pvalue") or 0) for row in rows):
        kept = [{key: value for key, value in row.items() if key != "pvalue_adj"} for row in rows]
        return recorded | {"table": kept}
    return {key: right(value) for key, value in recorded.items()}


def test_the_command_prints_the_same_json(tmp_path, capsys):
    release.WALK.to_csv(tmp_path / "walk.csv", index_label="date")
    options = ["--kind", "level", "--reps", "99", "--seed", "7", "--format", "json"]
    assert main(["report", str(tmp_path / "walk.csv"), *options]) == 0
    printed, old = json.loads(capsys.readouterr().out), right(RELEASED["results"]["report"])
    assert not list(release.differences(old, printed, "", 1e-6, lambda p, _: not p.endswith(WORDS)))


def test_a_change_would_be_noticed():
    old = RELEASED["results"]["variance_ratio"]
    assert list(release.differences(old, old | {"pvalue": old["pvalue"] + 0.001}))
    assert list(release.differences(old, {key: old[key] for key in list(old)[1:]}))
    assert list(release.differences(old, old | {"table": old["table"][1:]}))
