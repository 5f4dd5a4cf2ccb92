"""Solvers. Each takes a module and returns states of it, one row of bits each."""
