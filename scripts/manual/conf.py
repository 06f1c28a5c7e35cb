"""Sphinx's settings for the manual."""

import re
from typing import Any

project = "ev-charging-env"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = project
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # A page that is opened from disk may not fetch the others.
myst_heading_anchors = 3

# Docstrings are written to be read by help(), with Markdown's backticks.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
maximum_signature_line_length = 90
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

# These are the package's own, though other modules of it need them.
_INTERNAL = {
    *(
        "journey",
        "start_position",
        "position",
        "report_on",
        "rehearse_steps",
        "route_at",
        "start_plan",
    ),
    *("to_arrays", "restore", "constructor_arguments", "finished", "scoreboards", "rival"),
}


def _with_rubrics(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [re.sub(r"^## ", ".. rubric:: ", line) for line in lines]


def _is_internal(app: Any, what: str, name: str, obj: Any, skip: bool, options: Any) -> bool:
    return skip or name in _INTERNAL


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _with_rubrics)
    app.connect("autodoc-skip-member", _is_internal)
