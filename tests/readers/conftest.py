"""Sample files, and ways to write and read small files."""

from pathlib import Path

import pandas as pd
import pytest

from sm_vr.readers import read_series


@pytest.fixture(scope="session")
def files():
    return Path(__file__).parent / "files"


@pytest.fixture
def clean(files):
    """The series that most sample files hold, read by pandas alone."""
    return pd.read_csv(files / "clean.csv", index_col="date", parse_dates=["date"])["close"]


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file whose name says nothing of its format."""

    def write(content):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refusal(save):
    """The message with which some content is refused, checked to be one line."""

    def message(content, reader=read_series, **options):
        with pytest.raises(ValueError) as caught:
            reader(save(content), **options)
        assert len(str(caught.value).splitlines()) == 1
        return str(caught.value)

    return message
