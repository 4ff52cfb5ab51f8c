"""Tests that returns cannot be predicted, other than by a variance ratio."""
