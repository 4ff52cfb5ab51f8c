"""Programs written against a release keep working, and their seeds keep giving the same numbers.

``release.py`` recorded ``release-1.json`` from commit 8711737, and ``release-2.json`` from eea0d9e.
Neither is ever recorded from later code.
"""

import inspect
import json
from functools import cache
from pathlib import Path
from unittest.mock import ANY

import pytest

import sm_vr
from sm_vr.cli import main
from tests.promises import release

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("release-*.json"))
}
# Words may improve. They are no part of the promise, but their keys are.
WORDS = ("/notes", "/answers", "/title", "/h0", "/error")


def recorded(part):
    """Run a test on each entry of this part of each release's record."""
    cases = [(version, name) for version, record in RELEASES.items() for name in record[part]]
    return pytest.mark.parametrize(("version", "name"), cases)


todays_flags = cache(release.flags)


@cache
def result_of(name):
    return release.CALLS[name]()


@recorded("paths")
def test_import_paths(version, name):
    thing = release.find(name)
    assert inspect.ismodule(thing) or thing.__name__ == name.rsplit(".", 1)[1]


@recorded("signatures")
def test_signatures_only_gain_options(version, name):
    owner, _, method = name.partition(":")
    function = release.find(owner)
    old = RELEASES[version]["signatures"][name]
    new = release.signature(getattr(function, method) if method else function)
    by_position = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
    assert new[: len(by_position)] == by_position
    assert [parameter for parameter in old if parameter not in new] == []
    added = [parameter for parameter in new if parameter not in old]
    assert all(default is not None or "VAR" in kind for _, kind, default in added)


@recorded("flags")
def test_flags(version, name):
    old, new = RELEASES[version]["flags"][name], todays_flags()[name]
    assert (new["default"], new["nargs"]) == (old["default"], old["nargs"])
    assert set(old["choices"]) <= set(new["choices"]) or not new["choices"]


# The second release said this in a note alone.
@pytest.mark.filterwarnings("ignore:With fewer than 500 returns:sm_vr.DataWarning")
@recorded("results")
def test_attributes_json_keys_and_seeded_numbers(version, name):
    result, old = result_of(name), RELEASES[version]["results"][name]
    assert [key for key in RELEASES[version]["attributes"][name] if not hasattr(result, key)] == []

    def compare(path, value):
        # A likelihood is flat at its maximum, so other libraries stop a little apart.
        fitted = "ARCH" in path or "Damped" in path or "compare_models" in path
        return not path.endswith(WORDS) and not (fitted and name.startswith("report"))

    searched = name.startswith(("Seasonal", "Damped", "compare", "test_seasonal_means"))
    new = json.loads(json.dumps(release.as_json(result), allow_nan=False))
    faults = list(release.differences(right(old), new, name, 5e-3 if searched else 1e-6, compare))
    assert faults == []


def right(record):
    """A record less what may be corrected.

    That is adjusted p-values, where some fell below the raw ones; and in a report, the reasons for
    skipping a test, the choice of second runs, and the questions that it left open. A stored
    report keeps those too: see .ci/stored.
    """
    if not isinstance(record, dict):
        return record
    if "skipped" in record:
        tests = {name: test for name, test in record["tests"].items() if not name.endswith("_net")}
        record = record | {"skipped": {}, "tests": tests}
    if "verdicts" in record:
        verdicts = record["verdicts"].items()
        sure = {key: ANY if value in ("unclear", None) else value for key, value in verdicts}
        record = record | {"verdicts": sure}
    rows = record["table"] if isinstance(record.get("table"), list) else []
    if any((row.get("pvalue_adj") or 1) < (row.get("pvalue") or 0) for row in rows):
        kept = [{key: value for key, value in row.items() if key != "pvalue_adj"} for row in rows]
        return record | {"table": kept}
    return {key: right(value) for key, value in record.items()}


def printed_by(capsys, *arguments):
    assert main([*map(str, arguments), "--seed", "7", "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)


def changes(old, new):
    return list(release.differences(right(old), new, "", 1e-6, lambda p, _: not p.endswith(WORDS)))


def test_the_report_command_prints_the_same_json(tmp_path, capsys):
    release.WALK.to_csv(path := tmp_path / "walk.csv", index_label="date")
    printed = printed_by(capsys, "report", path, "--kind", "level", "--reps", 99)
    for record in RELEASES.values():
        assert changes(record["results"]["report"], printed) == []


def test_the_study_command_prints_the_same_json(tmp_path, capsys):
    release.MARKETS.to_csv(path := tmp_path / "markets.csv", index_label="date")
    tests = "variance_ratio,lo_mackinlay,wright_s1"
    printed = printed_by(
        capsys, "study", path, "--tests", tests, "--horizons", "2,4", "--reps", 199
    )
    assert changes(RELEASES["release-2"]["results"]["study"], release.by_name(printed)) == []


def test_the_citation_names_this_version():
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text()
    assert f"\nversion: {sm_vr.__version__}\n" in citation


def test_a_change_would_be_noticed():
    old = RELEASES["release-1"]["results"]["variance_ratio"]
    assert list(release.differences(old, old | {"pvalue": old["pvalue"] + 0.001}))
    assert list(release.differences(old, {key: old[key] for key in list(old)[1:]}))
    assert list(release.differences(old, old | {"table": old["table"][1:]}))
