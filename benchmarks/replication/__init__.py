"""The papers' tables, recomputed with the package and compared with print."""
