"""Sphinx configuration of the qplus manual."""

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns, extensions

from qplus import __version__

project = "qplus"
author = "The qplus developers"
copyright = f"2026, {author}"
version = release = __version__

extensions.append("sphinx_click")
exclude_patterns.append("examples")
plot_formats = [("png", 130)]
plot_html_show_source_link = plot_html_show_formats = False
html_title = f"qplus {release}"
html_theme_options = {"navigation_with_keys": False, "header_links_before_dropdown": 6}
# These pages have no subpages to list.
html_sidebars = {
    page: []
    for page in (
        "start",
        "tutorial",
        "grid_tutorial",
        "glossary",
        "contributing",
        "citing",
    )
}
# The default logo is astropy's own.
html_logo = html_favicon = None
