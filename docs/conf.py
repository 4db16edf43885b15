"""Sphinx's settings. Build with: sphinx-build -W docs build/docs"""

import hymik

project = "hymik"
release = hymik.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
