"""The built-in passes, by subject, and the named pipelines. Importing registers them."""

from . import constraints, embedding, model, presets, presolve, quadratise, routing, sat, synthesis, tuning
