"""The battery of tests on one series, and its text, JSON, LaTeX and HTML forms."""
