"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

from sphinx.util.docutils import SphinxDirective

import sm_vr
from sm_vr.catalogue import TESTS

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


class AutoTests(SphinxDirective):
    """Document each test of one family of the catalogue."""

    required_arguments = 1

    def run(self):
        names = [name for name, entry in TESTS.items() if entry.family == self.arguments[0]]
        return self.parse_text_to_nodes("\n".join(f".. autofunction:: {name}" for name in names))


def setup(app):
    app.add_directive("autotests", AutoTests)
