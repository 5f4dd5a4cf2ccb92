# The annealer again, which setup.py builds for the x86-64 processors that have AVX2.
include "anneal.pyx"
