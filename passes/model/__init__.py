"""Passes that take a model, with its integers and formulas."""

from . import bound_integers, discretise, encode_integers, model_to_ising, model_to_pubo, model_to_sat
