"""Tests and models of fixed, drifting and unit-root seasonality."""
