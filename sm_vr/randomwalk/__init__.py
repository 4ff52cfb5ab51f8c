"""Tests of the random walk: array kernels, and one file per test."""
