"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import os

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.docutils import SphinxDirective

import sm_vr
from sm_vr.catalogue import TESTS

project = "sm_vr"
release = sm_vr.__version__
project_copyright = "2026, the sm_vr developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build", "jupyter_execute"]
autodoc_typehints = "none"
default_role = "literal"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
# A page with code cells is run as it is built, and a warning in one fails the build.
nb_execution_raise_on_error = True
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_output_stderr = "error"
nb_merge_streams = True
# The cells' plots need the notebook's own back end.
os.environ.pop("MPLBACKEND", None)
# A progress bar has no place on a page.
os.environ["TQDM_DISABLE"] = "1"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
numpydoc_show_class_members = False
html_theme_options = {"page_width": "1240px", "body_max_width": "none"}


class AutoTests(SphinxDirective):
    """Document each test of one family of the catalogue."""

    required_arguments = 1

    def run(self):
        names = [name for name, entry in TESTS.items() if entry.family == self.arguments[0]]
        return self.parse_text_to_nodes("\n".join(f".. autofunction:: {name}" for name in names))


def _mathml(writer, node):
    """Browsers draw MathML by themselves, so the formulas show without a network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    parts = node.astext().strip().split("\n\n")
    writer.body += [convert(part, display=display) for part in parts]
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.add_directive("autotests", AutoTests)
