"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import sm_vr

project = "sm_vr"
release = sm_vr.__version__
project_copyright = "2026, the sm_vr developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
autodoc_typehints = "none"
default_role = "literal"
myst_heading_anchors = 3
numpydoc_show_class_members = False
html_theme_options = {"page_width": "1240px", "body_max_width": "none"}
