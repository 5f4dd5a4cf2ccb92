"""Cost layers as gate arrays: a CX has a control, an RZ has control -1 and a coefficient."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport set_symmetric_difference
from libcpp.iterator cimport back_inserter
from libcpp.vector cimport vector

from .common cimport check_literals, check_rows, float64s, int32s, int64s, require, scramble, spend

import numpy as np


cdef int check_gates(const int32_t[::1] controls, const int32_t[::1] targets, int64_t qubits) except -1:
    require(controls.shape[0] == targets.shape[0], "each gate needs a control and a target")
    check_literals(controls, max(qubits, 1), True)
    return check_literals(targets, qubits, False)


def ladders(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients,
    const int64_t[::1] order, int64_t qubits,
):
    cdef int64_t i, j, row, size = 0, gate = 0, rungs
    check_rows(offsets, literals, coefficients.shape[0], qubits, False)
    for i in range(order.shape[0]):
        require(0 <= order[i] < coefficients.shape[0], "the order names a term that does not exist")
        require(offsets[order[i] + 1] > offsets[order[i]], "a term is empty")
        size += 2 * (offsets[order[i] + 1] - offsets[order[i]]) - 1
    arrays = np.empty(size, np.int32), np.empty(size, np.int32), np.zeros(size)
    cdef int32_t[::1] controls = arrays[0], targets = arrays[1]
    cdef double[::1] angles = arrays[2]
    with nogil:
        for i in range(order.shape[0]):
            row = order[i]
            rungs = offsets[row + 1] - offsets[row] - 1
            for j in range(rungs):
                controls[gate + j] = controls[gate + 2 * rungs - j] = literals[offsets[row] + j]
                targets[gate + j] = targets[gate + 2 * rungs - j] = literals[offsets[row] + j + 1]
            controls[gate + rungs] = -1
            targets[gate + rungs] = literals[offsets[row] + rungs]
            angles[gate + rungs] = coefficients[row]
            gate += 2 * rungs + 1
    return arrays


def depth(const int32_t[::1] controls, const int32_t[::1] targets, int64_t qubits, int64_t layers):
    cdef int64_t layer, i, deepest = 0, work = 0
    cdef vector[int64_t] busy
    check_gates(controls, targets, qubits)
    with nogil:
        busy.assign(qubits, 1)
        for layer in range(layers):
            for i in range(targets.shape[0]):
                if controls[i] < 0:
                    busy[targets[i]] += 1
                else:
                    busy[targets[i]] = max(busy[targets[i]], busy[controls[i]]) + 1
                    busy[controls[i]] = busy[targets[i]]
            for i in range(qubits):
                busy[i] += 1
            spend(&work, targets.shape[0] + qubits)
        for i in range(qubits):
            deepest = max(deepest, busy[i])
    return deepest


def restores(const int32_t[::1] controls, const int32_t[::1] targets, int64_t qubits):
    cdef vector[uint64_t] wires  # a hash of each wire's parity: the XOR of those of its variables
    cdef int64_t i
    cdef bint restored = True
    check_gates(controls, targets, qubits)
    with nogil:
        wires.resize(qubits)
        for i in range(qubits):
            wires[i] = scramble(i + 1)
        for i in range(targets.shape[0]):
            if controls[i] >= 0:
                wires[targets[i]] ^= wires[controls[i]]
        for i in range(qubits):
            restored &= wires[i] == scramble(i + 1)
    return restored


def phases(const int32_t[::1] controls, const int32_t[::1] targets, const double[::1] angles, int64_t qubits):
    cdef vector[vector[int32_t]] parities  # for each wire, the variables whose parity it holds
    cdef vector[int32_t] literals, spare
    cdef vector[int64_t] offsets = [0]
    cdef vector[double] coefficients
    cdef vector[int32_t]* wire
    cdef int64_t i, work = 0
    cdef bint restored = True
    check_gates(controls, targets, qubits)
    require(angles.shape[0] == targets.shape[0], "each gate needs a coefficient")
    with nogil:
        parities.resize(qubits)
        for i in range(qubits):
            parities[i].push_back(i)
        for i in range(targets.shape[0]):
            wire = &parities[targets[i]]
            if controls[i] < 0:
                literals.insert(literals.end(), wire.begin(), wire.end())
                offsets.push_back(literals.size())
                coefficients.push_back(angles[i])
            else:
                spare.clear()
                set_symmetric_difference(
                    wire.begin(), wire.end(), parities[controls[i]].begin(), parities[controls[i]].end(),
                    back_inserter(spare),
                )
                wire.swap(spare)
            spend(&work, wire.size() + 8)
        for i in range(qubits):
            restored &= parities[i].size() == 1 and parities[i][0] == i
    return (int64s(offsets), int32s(literals), float64s(coefficients)), restored
