"""The hook by which a notebook shows lsrc's values."""

from importlib import import_module


def as_html(value: object) -> str:
    """A class's `_repr_html_`. The views know every layer, so they are reached by name, on first use."""
    return str(import_module("lsrc.pictures.notebook").html_of(value))
