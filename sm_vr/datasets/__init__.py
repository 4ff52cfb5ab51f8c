"""Sample data that ships with the package."""

from importlib import resources

import pandas as pd

__all__ = ["load_wti"]


def load_wti() -> pd.Series:
    """Load the daily spot price of West Texas Intermediate crude oil, 1986 to 2019.

    Returns
    -------
    pandas.Series
        US dollars a barrel on every weekday, NaN on holidays.

    Notes
    -----
    The source is the US Energy Information Administration. The data are in the public domain.

    Examples
    --------
    >>> from sm_vr.datasets import load_wti
    >>> float(load_wti().loc["2008-07-03"])
    145.31
    """
    with resources.files(__name__).joinpath("wti.csv").open("rb") as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)["wti"].rename("WTI")
