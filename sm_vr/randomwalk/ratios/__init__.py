"""The variance-ratio tests: one file for each public name."""
