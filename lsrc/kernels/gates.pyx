"""Make, measure, check and expand cost layers, which are arrays of gates.

A CX has a control, and any other gate has a negative code in its place. A layer only permutes the basis states
and gives them phases. So `phases` can run it on symbols, with a parity on each wire, and read off the cost that
it applies (its phase polynomial). `expand` writes each AND as a Margolus gate, a Toffoli gate up to a relative
phase.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.algorithm cimport set_symmetric_difference
from libcpp.iterator cimport back_inserter
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from .common cimport check_literals, check_rows, float64s, int32s, int64s, negated_like, prefetch, require, scramble, spend, variable_of

import numpy as np

cdef enum:
    RZ = -1
    AND = -2
    UNAND = -3

cdef enum:  # once ANDs are expanded; ir/circuits/elementary.py has their angles
    RZ_PLUS = -2
    RZ_MINUS = -3
    RX_PLUS = -4
    RX_MINUS = -5
    FLIP = -6


cdef int check_gates(const int32_t[::1] controls, const int32_t[::1] targets, int64_t qubits) except -1:
    cdef int32_t highest = -1  # a negative control is a gate's code, and names no qubit
    require(controls.shape[0] == targets.shape[0], "each gate needs a control and a target")
    for i in range(controls.shape[0]):
        highest = max(highest, controls[i])
    require(highest < qubits, "a control names a qubit that does not exist")
    return check_literals(targets, qubits, False)


cdef inline int64_t batch_of(int64_t row, int64_t first, const int32_t[::1] rounds, int64_t qubits) noexcept nogil:
    """The terms before those that have rounds come first, and the terms after them come last."""
    if row < first:
        return 0
    if row < first + rounds.shape[0]:
        return rounds[row - first] + 1
    return qubits + 2


def ladders(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients,
    int64_t first, const int32_t[::1] rounds, int64_t qubits,
):
    cdef int64_t j, row, gate, rungs, batch
    cdef int64_t rows = coefficients.shape[0]
    cdef int64_t stop = first + rounds.shape[0]
    cdef vector[int64_t] starts = vector[int64_t](qubits + 4)  # before the rounds, of each, and after them
    check_rows(offsets, literals, rows, qubits, False)
    check_literals(rounds, qubits + 1, False)
    require(0 <= first <= stop <= rows, "the rounds name terms that do not exist")
    for row in range(rows):
        require(offsets[row + 1] > offsets[row], "a term is empty")
        batch = batch_of(row, first, rounds, qubits)
        starts.data()[batch + 1] += 2 * (offsets[row + 1] - offsets[row]) - 1
    for batch in range(qubits + 3):
        starts.data()[batch + 1] += starts[batch]
    arrays = np.empty(starts.back(), np.int32), np.empty(starts.back(), np.int32), np.zeros(starts.back())
    cdef int32_t[::1] controls = arrays[0]
    cdef int32_t[::1] targets = arrays[1]
    cdef double[::1] angles = arrays[2]
    with nogil:
        for row in range(rows):
            batch = batch_of(row, first, rounds, qubits)
            gate = starts[batch]
            rungs = offsets[row + 1] - offsets[row] - 1
            for j in range(rungs):
                controls[gate + j] = controls[gate + 2 * rungs - j] = literals[offsets[row] + j]
                targets[gate + j] = targets[gate + 2 * rungs - j] = literals[offsets[row] + j + 1]
            controls[gate + rungs] = -1
            targets[gate + rungs] = literals[offsets[row] + rungs]
            angles[gate + rungs] = coefficients[row]
            starts.data()[batch] += 2 * rungs + 1
    return arrays


def advance(const int32_t[::1] controls, const int32_t[::1] targets, int64_t[:, ::1] depths):
    cdef int64_t i
    cdef int64_t* control
    cdef int64_t* target
    check_gates(controls, targets, depths.shape[0])
    require(depths.shape[1] == 2, "each qubit needs two depths")
    with nogil:
        for i in range(targets.shape[0]):
            prefetch(&depths[targets[min(i + 48, targets.shape[0] - 1)], 0])
            target = &depths[targets[i], 0]
            if controls[i] < 0:
                target[0] += 1
            else:
                control = &depths[controls[i], 0]
                control[0] = target[0] = max(target[0], control[0]) + 1
                control[1] = target[1] = max(target[1], control[1]) + 1


cdef int check_layer(
    const int32_t[::1] controls, const int32_t[::1] targets, const int32_t[::1] operands, int64_t qubits
) except -1:
    cdef int64_t i
    cdef int64_t ands = 0
    check_gates(controls, targets, qubits)
    check_literals(operands, qubits, True)
    for i in range(controls.shape[0]):
        ands += controls[i] < RZ
    return require(2 * ands == operands.shape[0], "each AND needs two operands")


def words(int64_t count):
    result = np.empty(count, np.uint64)
    cdef uint64_t[::1] values = result
    cdef int64_t i
    for i in range(count):
        values[i] = scramble(i + 1)
    return result


def follow(const int32_t[::1] controls, const int32_t[::1] targets, uint64_t[::1] wires):
    cdef int64_t i
    check_gates(controls, targets, wires.shape[0])
    with nogil:
        for i in range(targets.shape[0]):
            prefetch(&wires[targets[min(i + 48, targets.shape[0] - 1)]])
            if controls[i] >= 0:
                wires[targets[i]] ^= wires[controls[i]]


@cython.final
cdef class Tracker:
    """Each wire holds a parity of atoms: the variables, and then each distinct AND."""

    cdef vector[vector[int32_t]] wires
    cdef vector[int32_t] factors, spare
    cdef unordered_map[uint64_t, int32_t] atoms  # by their factors
    cdef int32_t variables

    cdef int cx(self, int32_t control, int32_t target) except -1 nogil:
        """Add the control's parity to the target's. A parity is a sorted list of atoms."""
        cdef vector[int32_t]* wire = &self.wires[target]
        self.spare.clear()
        set_symmetric_difference(
            wire.begin(), wire.end(), self.wires[control].begin(), self.wires[control].end(),
            back_inserter(self.spare),
        )
        wire.swap(self.spare)
        return 0

    cdef bint multiply(self, int32_t a, int32_t b, int32_t target, bint undo) noexcept nogil:
        """Apply an AND, or with `undo` its inverse, and return whether it fits its wires.

        It fits if the operands hold single atoms, and the target holds nothing, or to undo it their AND.
        """
        cdef vector[int32_t]* wire = &self.wires[target]
        cdef int32_t* atom
        if self.wires[variable_of(a)].size() != 1 or self.wires[variable_of(b)].size() != 1:
            return False
        a = negated_like(self.wires[variable_of(a)][0], a)
        b = negated_like(self.wires[variable_of(b)][0], b)
        if a > b:
            a, b = b, a
        atom = &self.atoms[<uint64_t><uint32_t>a << 32 | <uint32_t>b]
        if atom[0] == 0:
            atom[0] = self.variables + self.factors.size() // 2
            self.factors.push_back(a)
            self.factors.push_back(b)
        if wire.size() != <size_t>undo or undo and wire[0][0] != atom[0]:
            return False
        wire.assign(1 - undo, atom[0])
        return True


def phases(
    const int32_t[::1] controls, const int32_t[::1] targets, const double[::1] angles,
    const int32_t[::1] operands, const int32_t[::1] homes, int64_t qubits,
):
    cdef Tracker tracker = Tracker()
    cdef vector[int32_t] literals, ends
    cdef vector[int64_t] offsets = [0]
    cdef vector[double] coefficients
    cdef vector[int32_t]* wire
    cdef int64_t i
    cdef int64_t operand = 0
    cdef int64_t work = 0
    cdef int64_t fault = -1
    check_layer(controls, targets, operands, qubits)
    check_literals(homes, qubits, False)
    require(angles.shape[0] == targets.shape[0], "each gate needs a coefficient")
    tracker.variables = homes.shape[0]
    with nogil:
        tracker.wires.resize(qubits)
        for i in range(homes.shape[0]):
            tracker.wires[homes[i]].push_back(i)
        for i in range(targets.shape[0]):
            wire = &tracker.wires[targets[i]]
            if controls[i] >= 0:
                tracker.cx(controls[i], targets[i])
            elif controls[i] == RZ:
                literals.insert(literals.end(), wire.begin(), wire.end())
                offsets.push_back(literals.size())
                coefficients.push_back(angles[i])
            elif tracker.multiply(operands[operand], operands[operand + 1], targets[i], controls[i] == UNAND):
                operand += 2
            else:
                fault = i
                break
            spend(&work, wire.size() + 8)
        for i in range(qubits):
            wire = &tracker.wires[i]
            ends.push_back(-1)
            if not wire.empty():
                ends[i] = -2
            if wire.size() == 1:
                ends[i] = wire[0][0]
    return (int64s(offsets), int32s(literals), float64s(coefficients)), int32s(tracker.factors), int32s(ends), fault


@cython.final
cdef class GateList:
    """Elementary gates, as they are written."""

    cdef vector[int32_t] controls, targets
    cdef vector[double] angles
    cdef int64_t work

    cdef int put(self, int32_t control, int32_t target, double angle=0) except -1 nogil:
        self.controls.push_back(control)
        self.targets.push_back(target)
        self.angles.push_back(angle)
        return spend(&self.work, 8)

    cdef int margolus(self, int32_t inner, int32_t other, int32_t outer, int32_t target) except -1 nogil:
        """Add outer·inner to the target, or if `other` differs from `inner`, outer·(inner ⊕ other).

        A negated control changes the signs of the rotations while it is in the target.
        """
        cdef bint negated = (inner < 0) != (other != inner and other < 0)
        self.put(RX_PLUS, target)
        self.put(RZ_PLUS, target)
        self.put(variable_of(outer), target)
        self.put(RZ_MINUS if outer < 0 else RZ_PLUS, target)
        self.put(variable_of(inner), target)
        if other != inner:
            self.put(variable_of(other), target)
        self.put(RZ_PLUS if (outer < 0) != negated else RZ_MINUS, target)
        self.put(variable_of(outer), target)
        self.put(RZ_PLUS if negated else RZ_MINUS, target)
        return self.put(RX_PLUS if negated else RX_MINUS, target)

    cdef int switch(self, int32_t old, int32_t new, int32_t outer, int32_t target) except -1 nogil:
        """Change the target from outer·old to outer·new, in fewer CX than an inverse and an AND would take."""
        if variable_of(old) != variable_of(new):
            return self.margolus(old, new, outer, target)
        if old != new:
            self.put(variable_of(outer), target)
            if outer < 0:
                self.put(FLIP, target)
        return 0


def expand(
    const int32_t[::1] controls, const int32_t[::1] targets, const double[::1] angles,
    const int32_t[::1] operands, int64_t qubits,
):
    cdef GateList result = GateList()
    cdef int64_t i = 0
    cdef int64_t operand = 0
    cdef int64_t size = targets.shape[0]
    check_layer(controls, targets, operands, qubits)
    require(angles.shape[0] == size, "each gate needs a coefficient")
    with nogil:
        while i < size:
            if controls[i] >= RZ:
                result.put(controls[i], targets[i], angles[i])
            elif (
                controls[i] == UNAND and i + 1 < size and controls[i + 1] == AND and targets[i + 1] == targets[i]
                and operands[operand + 1] == operands[operand + 3]
            ):
                result.switch(operands[operand], operands[operand + 2], operands[operand + 1], targets[i])
                i += 1
                operand += 4
            else:
                result.margolus(operands[operand], operands[operand], operands[operand + 1], targets[i])
                operand += 2
            i += 1
    return int32s(result.controls), int32s(result.targets), float64s(result.angles)
