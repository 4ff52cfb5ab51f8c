"""Dates and numbers as people write them, in a file or in the labels of an index."""
