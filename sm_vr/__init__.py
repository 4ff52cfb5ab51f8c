"""Random-walk and seasonality tests for statsmodels."""

__version__ = "0.1.0"
