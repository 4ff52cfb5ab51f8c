"""The compiled loops and their Python face."""
