"""The site: sphinx-build -c docs . build/site.

The pages are plain Markdown, so that they read as well in the repository. What only Sphinx understands is
added as they are read: the navigation, from the README's tables, and the docstrings of the listed names.
"""

import inspect
import re
import shutil
from pathlib import Path

from pygments.lexer import RegexLexer
from pygments.token import Comment, Generic, Keyword, Name, Number, String, Text
from sphinx.pycode import ModuleAnalyzer

import lsrc

project, release = "lsrc", lsrc.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "examples/*.ipynb"]
exclude_patterns = [".*", "build"]
smartquotes = False  # they would join the dashes of a flag
default_role = "code"

myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout = "force", 300
nb_execution_in_temp = nb_execution_raise_on_error = True

autodoc_member_order, autodoc_typehints = "bysource", "none"
autodoc_inherit_docstrings = False
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"lsrc {release}"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False

NAMES = re.compile(r"^(?:`lsrc\.\w+`(?:,\s)?)+$", re.MULTILINE)
TABLE = re.compile(r"^\| (For [\w ]+) \|.*\n((?:\|.*\n)+)", re.MULTILINE)


class IrLexer(RegexLexer):
    tokens = {  # noqa: RUF012
        "root": [
            (r"#.*", Comment),
            (r"^[a-z]+", Keyword),
            (r'"[^"\n]*"', String),
            (r"\d+(\.\d+)?", Number),
            (r"\w+", Name),
            (r"(?s:.)", Text),
        ]
    }


class ConsoleLexer(RegexLexer):
    """Pygments' own takes a comment in a dump for a prompt."""

    tokens = {"root": [(r"\$ .*\n", Generic.Strong), (r".*\n", Text)]}  # noqa: RUF012


def navigation(readme):
    for caption, rows in TABLE.findall(readme):
        pages = "\n".join(re.findall(r"\]\((.*?)\)", rows))
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def entry(name):
    value = getattr(lsrc, name)
    if inspect.isclass(value):
        kind = "exception" if issubclass(value, Exception) else "class"
        return f".. auto{kind}:: lsrc.{name}\n   :members:"
    if callable(value):
        return f".. autofunction:: lsrc.{name}"
    homes = (ModuleAnalyzer.for_module(f"lsrc.support.{home}") for home in ("limits", "version"))
    (lines,) = filter(None, (home.find_attr_docs().get(("", name)) for home in homes))
    return f".. py:data:: lsrc.{name}\n   :value: {value!r}\n\n   {' '.join(lines)}"


def docstrings(paragraph):
    entries = "\n\n".join(map(entry, re.findall(r"lsrc\.(\w+)", paragraph[0])))
    return f"```{{eval-rst}}\n{entries}\n```"


def expand(app, page, source):
    if page == root_doc:
        source[0] += "".join(navigation(source[0]))
    elif page.endswith("api"):
        source[0] = NAMES.sub(docstrings, source[0])


def hide_internal_fields(app, kind, name, value, options, signature, returns):
    if kind == "class" and signature:
        return re.sub(r", _\w+=[^,]*(?=,|\)$)", "", signature).replace(", *)", ")"), returns


def skip_tuple_fields(app, kind, name, value, skip, options):
    return skip or str(getattr(value, "__doc__", "")).startswith("Alias for field")


def keep_colons(app, kind, name, value, options, lines):
    """Napoleon takes what stands before a colon in an attribute's first line for its type."""
    if kind in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def add_index(app, error):
    if not error and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("lsrc", IrLexer)
    app.add_lexer("console", ConsoleLexer)
    app.connect("source-read", expand)
    app.connect("autodoc-process-signature", hide_internal_fields)
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("build-finished", add_index)
