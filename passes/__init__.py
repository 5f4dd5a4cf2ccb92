"""The built-in passes, by the level that they take, and the named pipelines. Importing registers them."""

from . import circuit, model, pipelines, polynomial, sat

__all__ = ["circuit", "model", "pipelines", "polynomial", "sat"]
