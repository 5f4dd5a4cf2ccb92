"""Minor embedding: a connected chain of qubits for each variable, so that coupled variables' chains touch.

The variables are first placed, by drawing both graphs in the plane and laying one drawing on the other. Their
chains are then routed by negotiated congestion, as the wires of an FPGA are: chains may share a qubit, but at a
price that rises until they no longer do.

Nothing here knows a lattice. Work is counted in visits to couplers, so a result depends only on the seed.
"""

cimport cython
from libc.math cimport fabs, log, sqrt
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport partial_sort, sort, swap
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from .common cimport (
    check_literals, check_rows, int32s, int64s, random_below, random_bits, random_unit, require, spend,
)

include "embed_graph.pxi"
include "embed_placing.pxi"
include "embed_swapping.pxi"
include "embed_chains.pxi"
include "embed_trees.pxi"
include "embed_negotiation.pxi"
