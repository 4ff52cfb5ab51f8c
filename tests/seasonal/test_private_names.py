"""The private names of statsmodels on which the models rest. A failure names the one that went."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

import sm_vr
from sm_vr.seasonal.models import private

OF_MODEL = [
    *("_data_attr", "_res_classes", "_init_dates", "_get_index_loc", "_get_prediction_index"),
    *("_get_index_with_final_state", "_get_extension_time_varying_matrices"),
    *("_index", "_index_dates", "_index_generated", "_index_none"),
]
NAMES = {"model": OF_MODEL, "wrapper": ["_results", "_wrap_attrs"], "ssm": private._CACHES}


@pytest.mark.parametrize(
    ("owner", "name"), [(owner, name) for owner, names in NAMES.items() for name in names]
)
def test_statsmodels_still_has(owner, name):
    model = UnobservedComponents(np.arange(9.0), "llevel")
    owners = {"model": model, "wrapper": model.smooth([1, 1]), "ssm": model.ssm}
    assert inspect.getattr_static(owners[owner], name, ...) is not ...


def test_no_other_file_uses_them():
    names = [*OF_MODEL, "_wrap_attrs", "_fixed_params", "_has_fixed_params", "_free_params_index"]
    pattern = re.compile(rf"\b({'|'.join(names)})\b|\._results\b(?!\()")
    files = Path(sm_vr.__file__).parent.rglob("*.py")
    assert [path.name for path in files if pattern.search(path.read_text("utf-8"))] == [
        "private.py"
    ]
