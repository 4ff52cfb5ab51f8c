"""Seeded draws, on any number of workers."""
