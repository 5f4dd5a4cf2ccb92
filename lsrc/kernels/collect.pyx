"""Multiply out products of literals and add up like terms."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from .common cimport check_literals, check_offsets, check_rows, negated_like, prefetch, require, spend, variable_of

import numpy as np


cdef struct Item:
    uint64_t key  # as many variables of a monomial as fit, the first in the highest bits
    double value  # the coefficient if they all fit, else the monomial's row in Degree.variables


cdef struct Degree:
    vector[Item] items
    vector[int32_t] variables
    vector[double] coefficients


cdef struct Span:
    size_t start
    size_t stop
    int64_t column


cdef inline int bit_length(uint64_t x) noexcept nogil:
    cdef int length = 0
    while x:
        x >>= 1
        length += 1
    return length


cdef inline void insertion_sort(Item* items, size_t size) noexcept nogil:
    cdef size_t i, j
    cdef Item item
    for i in range(1, size):
        item, j = items[i], i
        while j and items[j - 1].key > item.key:
            items[j] = items[j - 1]
            j -= 1
        items[j] = item


cdef void radix_sort(Item* items, Item* spare, size_t size) noexcept nogil:
    """Stable, so sums are made in input order. Each level splits the range that the keys really span."""
    cdef size_t ends[1025]
    cdef size_t i, buckets, start = 0
    cdef uint64_t low, high
    cdef bint ordered = True
    cdef int shift
    if size <= 24:
        insertion_sort(items, size)
        return
    low = high = items[0].key
    for i in range(1, size):
        ordered &= high <= items[i].key
        low, high = min(low, items[i].key), max(high, items[i].key)
    if ordered:
        return
    shift = max(0, bit_length(high - low) - min(10, bit_length(size) - 1))
    buckets = ((high - low) >> shift) + 1
    for i in range(buckets + 1):
        ends[i] = 0
    for i in range(size):
        ends[((items[i].key - low) >> shift) + 1] += 1
    for i in range(buckets):
        ends[i + 1] += ends[i]
    for i in range(size):
        spare[ends[(items[i].key - low) >> shift]] = items[i]
        ends[(items[i].key - low) >> shift] += 1
    memcpy(items, spare, size * sizeof(Item))
    for i in range(buckets if shift else 0):
        if ends[i] - start > 1:
            radix_sort(items + start, spare, ends[i] - start)
        start = ends[i]


cdef void sort_pairs(Item* items, Item* spare, size_t size) noexcept nogil:
    """As `radix_sort`, for keys of two variables. The gap between the two would only waste its levels."""
    cdef uint64_t second = 0
    cdef size_t i
    cdef int bits
    cdef bint ordered = True
    for i in range(size):
        second |= <uint32_t>items[i].key
        ordered &= i == 0 or items[i - 1].key <= items[i].key
    if ordered:
        return
    bits = bit_length(second)
    for i in range(size):
        items[i].key = items[i].key >> 32 << bits | <uint32_t>items[i].key
    radix_sort(items, spare, size)
    for i in range(size):
        items[i].key = items[i].key >> bits << 32 | items[i].key & ((1ULL << bits) - 1)


cdef inline bint by_variable(int32_t a, int32_t b) noexcept nogil:
    return variable_of(a) < variable_of(b)


@cython.final
cdef class Sum:
    """Constant and linear terms go straight into dense storage; the rest are sorted degree by degree."""

    cdef double constant
    cdef vector[double] linear
    cdef vector[Degree] degrees
    cdef vector[int32_t] product, monomial
    cdef int bits, columns  # bits a variable; variables a key
    cdef double plain, slope  # a negated literal stands for plain + slope * variable
    cdef bint spin
    cdef int64_t work

    cdef inline uint64_t pack(self, const int32_t* variables, int64_t count) noexcept nogil:
        cdef uint64_t key = 0
        cdef int64_t i
        for i in range(min(count, self.columns)):
            key = key << self.bits | variables[i]
        return key

    cdef inline int add(self, const int32_t* variables, int64_t degree, double coefficient) except -1 nogil:
        cdef Degree* terms = &self.degrees[degree]
        if degree == 0:
            self.constant += coefficient
        elif degree == 1:
            self.linear[variables[0]] += coefficient
        elif degree <= self.columns:
            terms.items.push_back(Item(self.pack(variables, degree), coefficient))
        else:
            terms.items.push_back(Item(self.pack(variables, degree), terms.coefficients.size()))
            terms.coefficients.push_back(coefficient)
            terms.variables.insert(terms.variables.end(), variables, variables + degree)
        return 0

    cdef int64_t simplify(self, const int32_t* literals, int64_t size) noexcept nogil:
        """Sort a product into `product` by x·x = x, or s·s = 1. Returns its size, or -1 if it is x·~x = 0."""
        cdef int32_t* product = self.product.data()
        cdef int64_t i, kept = 0
        memcpy(product, literals, size * sizeof(int32_t))
        sort(product, product + size, by_variable)
        for i in range(size):
            if kept == 0 or variable_of(product[kept - 1]) != variable_of(product[i]):
                product[kept] = product[i]
                kept += 1
            elif product[kept - 1] != product[i]:
                return -1
            elif self.spin:
                kept -= 1
        return kept

    cdef int expand(self, const int32_t* literals, int64_t size, int64_t degree, double factor) except -1 nogil:
        """Add the first `degree` variables of `monomial` times the product of `literals`."""
        cdef int64_t i
        for i in range(size):
            if literals[i] < 0:
                self.expand(literals + i + 1, size - i - 1, degree, factor * self.plain)
                factor *= self.slope
            self.monomial[degree] = variable_of(literals[i])
            degree += 1
        spend(&self.work, degree + 8)
        return self.add(self.monomial.data(), degree, factor)

    cdef int add_product(self, const int32_t* literals, int64_t size, double coefficient) except -1 nogil:
        cdef bint ordered = True
        cdef int64_t i, negated = 0
        for i in range(1, size):
            ordered &= by_variable(literals[i - 1], literals[i])
        if not ordered:
            size = self.simplify(literals, size)
            literals = self.product.data()
        for i in range(size):
            negated += literals[i] < 0
        if size < 0 or coefficient == 0:
            return 0
        if negated == 0:
            return self.add(literals, size, coefficient)
        if negated > 40:
            raise ValueError("a product has too many negated literals to multiply out")
        return self.expand(literals, size, 0, coefficient)

    cdef int add_block(
        self, const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients
    ) except -1:
        cdef int64_t row
        cdef const int32_t* first = &literals[0] if literals.shape[0] else NULL
        with nogil:
            for row in range(coefficients.shape[0]):
                self.add_product(first + offsets[row], offsets[row + 1] - offsets[row], coefficients[row])
        return 0

    cdef int merge(self, int64_t degree) except -1 nogil:
        """Sort one degree and leave one item for each monomial whose sum is not zero."""
        cdef Degree* terms = &self.degrees[degree]
        cdef Item* items = terms.items.data()
        cdef Item* spare
        cdef vector[Span] spans
        cdef Span span
        cdef size_t i, start, stop, kept = 0
        if terms.items.empty():
            return 0
        with gil:
            scratch = np.empty(2 * terms.items.size())  # only the pages that are used get mapped
            spare = <Item*><size_t>scratch.ctypes.data
        spans.push_back(Span(0, terms.items.size(), 0))
        while not spans.empty():  # a span's monomials agree before `column`; equal keys make a new span
            span = spans.back()
            spans.pop_back()
            for i in range(span.start, span.stop if span.column else 0):
                items[i].key = self.pack(
                    &terms.variables[<size_t>items[i].value * degree + span.column], degree - span.column
                )
            radix_sort(items + span.start, spare, span.stop - span.start)
            spend(&self.work, span.stop - span.start)
            start = span.start
            while start < span.stop:
                stop = start + 1
                while stop < span.stop and items[stop].key == items[start].key:
                    stop += 1
                if stop - start > 1 and span.column + self.columns < degree:
                    spans.push_back(Span(start, stop, span.column + self.columns))
                else:
                    for i in range(start + 1, stop):
                        self.coefficient(degree, start)[0] += self.coefficient(degree, i)[0]
                        self.coefficient(degree, i)[0] = 0
                start = stop
        for i in range(terms.items.size()):
            if self.coefficient(degree, i)[0] != 0:
                items[kept] = items[i]
                kept += 1
        terms.items.resize(kept)
        return 0

    cdef inline double* coefficient(self, int64_t degree, size_t i) noexcept nogil:
        cdef Degree* terms = &self.degrees[degree]
        if degree <= self.columns:
            return &terms.items[i].value
        return &terms.coefficients[<size_t>terms.items[i].value]

    cdef void unpack(self, int64_t degree, size_t i, int32_t* variables) noexcept nogil:
        cdef Degree* terms = &self.degrees[degree]
        cdef Item item = terms.items[i]
        cdef int64_t j
        if degree > self.columns:
            memcpy(variables, &terms.variables[<size_t>item.value * degree], degree * sizeof(int32_t))
            return
        for j in range(degree - 1, -1, -1):
            variables[j] = item.key & ((1ULL << self.bits) - 1)
            item.key >>= self.bits

    cdef tuple finish(self):
        cdef int64_t degree, rows = 0, size = 0, row = 0
        cdef size_t i
        with nogil:
            for i in range(self.linear.size()):
                if self.linear[i] != 0:
                    self.degrees[1].items.push_back(Item(i, self.linear[i]))
            for degree in range(1, <int64_t>self.degrees.size()):
                if degree > 1:
                    self.merge(degree)
                rows += self.degrees[degree].items.size()
                size += self.degrees[degree].items.size() * degree
        arrays = np.zeros(rows + 1, np.int64), np.empty(size, np.int32), np.empty(rows)
        cdef int64_t[::1] offsets = arrays[0]
        cdef int32_t[::1] variables = arrays[1]
        cdef double[::1] coefficients = arrays[2]
        with nogil:
            for degree in range(1, <int64_t>self.degrees.size()):
                for i in range(self.degrees[degree].items.size()):
                    self.unpack(degree, i, &variables[offsets[row]])
                    coefficients[row] = self.coefficient(degree, i)[0]
                    offsets[row + 1] = offsets[row] + degree
                    row += 1
        return arrays, self.constant


@cython.final
cdef class Quadratic:
    """For products of two literals at most. Pairs go straight to bins that fit the cache, and are sorted there."""

    cdef double constant, plain, slope
    cdef bint spin
    cdef int shift  # from a pair's first variable to its bin
    cdef double[::1] linear
    cdef vector[int64_t] ends
    cdef Item* items

    cdef void count(self, const int64_t[::1] offsets, const int32_t[::1] literals) noexcept nogil:
        cdef int64_t row, at
        for row in range(offsets.shape[0] - 1):
            at = offsets[row]
            if offsets[row + 1] - at == 2 and variable_of(literals[at]) != variable_of(literals[at + 1]):
                self.ends[(min(variable_of(literals[at]), variable_of(literals[at + 1])) >> self.shift) + 1] += 1

    cdef void add(self, const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] coefficients) noexcept nogil:
        cdef double[2] plain = [0, self.plain], slope = [1, self.slope]
        cdef double* linear = &self.linear[0]
        cdef int64_t* ends = self.ends.data()
        cdef double value, constant = self.constant
        cdef int64_t row, size, last = literals.shape[0] - 1
        cdef int32_t a, b, u, v
        for row in range(coefficients.shape[0]):
            size, value = offsets[row + 1] - offsets[row], coefficients[row]
            if size == 0:
                constant += value
                continue
            a, b = literals[offsets[row]], literals[offsets[row + 1] - 1]
            a, b = (a, b) if variable_of(a) < variable_of(b) else (b, a)
            u, v = variable_of(a), variable_of(b)
            if u != v:
                constant += value * plain[a < 0] * plain[b < 0]
                if a < 0:
                    prefetch(linear + variable_of(literals[min(offsets[row] + 33, last)]))
                    linear[v] += value * plain[1] * slope[b < 0]
                if b < 0:
                    linear[u] += value * slope[a < 0] * plain[1]
                self.items[ends[u >> self.shift]] = Item(<uint64_t>u << 32 | v, value * slope[a < 0] * slope[b < 0])
                ends[u >> self.shift] += 1
            elif size == 2 and self.spin:
                constant += value
            elif a == b:
                constant += value * plain[a < 0]
                linear[u] += value * slope[a < 0]
        self.constant = constant

    cdef int64_t write(self, int32_t* literals, double* coefficients, Item* spare) except -1 nogil:
        cdef int64_t bin, i = 0, rows = 0, work = 0
        cdef Item* items = self.items
        cdef Item sum
        for bin in range(<int64_t>self.ends.size() - 1):
            sort_pairs(items + i, spare, self.ends[bin] - i)
            spend(&work, self.ends[bin] - i)
            while i < self.ends[bin]:
                sum, i = items[i], i + 1
                while i < self.ends[bin] and items[i].key == sum.key:
                    sum.value, i = sum.value + items[i].value, i + 1
                literals[2 * rows], literals[2 * rows + 1], coefficients[rows] = sum.key >> 32, <int32_t>sum.key, sum.value
                rows += sum.value != 0
        return rows

    cdef tuple total(self, list blocks, int64_t variables):
        cdef int64_t bin, pairs, largest = 1
        self.linear = linear = np.zeros(variables + 1)
        self.shift = max(0, bit_length(variables) - min(11, bit_length(sum([len(block[2]) for block in blocks]) >> 11)))
        self.ends.resize((variables >> self.shift) + 2)
        for offsets, literals, _ in blocks:
            self.count(offsets, literals)
        for bin in range(1, <int64_t>self.ends.size()):
            largest = max(largest, self.ends[bin])
            self.ends[bin] += self.ends[bin - 1]
        pairs = self.ends.back()
        cdef double[::1] storage = np.empty(2 * (pairs + largest))
        self.items = <Item*>&storage[0]
        cdef const int64_t[::1] some_offsets
        cdef const int32_t[::1] some_literals
        cdef const double[::1] some_coefficients
        for some_offsets, some_literals, some_coefficients in blocks:
            with nogil:
                self.add(some_offsets, some_literals, some_coefficients)
        used = np.flatnonzero(linear)
        cdef int64_t singles = len(used)
        literals, coefficients = np.empty(singles + 2 * pairs + 2, np.int32), np.empty(singles + pairs + 1)
        literals[:singles], coefficients[:singles] = used, linear[used]
        cdef int32_t[::1] new_literals = literals
        cdef double[::1] new_coefficients = coefficients
        with nogil:
            pairs = self.write(&new_literals[singles], &new_coefficients[singles], self.items + pairs)
        storage = None
        offsets = np.arange(-singles, singles + 2 * pairs + 1, 2)
        offsets[:singles] = np.arange(singles)
        return (offsets, literals[: singles + 2 * pairs], coefficients[: singles + pairs]), self.constant


cdef int count_sizes(const int64_t[::1] offsets, vector[int64_t]& counts) except -1:
    """Only of the rows above two literals."""
    cdef int64_t row, size
    for row in range(offsets.shape[0] - 1):
        size = offsets[row + 1] - offsets[row]
        if size > 2:
            counts.resize(max(<int64_t>counts.size(), size + 1))
            counts.data()[size] += 1
    return 0


def negations(const int64_t[::1] offsets, const int32_t[::1] literals):
    cdef vector[int64_t] rows = [0], sizes = [0]
    cdef int64_t row, i, negated, longest = 0
    check_offsets(offsets, offsets.shape[0] - 1, literals.shape[0])
    for row in range(offsets.shape[0] - 1):
        negated = 0
        for i in range(offsets[row], offsets[row + 1]):
            negated += literals[i] < 0
        if negated >= <int64_t>rows.size():
            rows.resize(negated + 1)
            sizes.resize(negated + 1)
        rows.data()[negated] += 1
        sizes.data()[negated] += offsets[row + 1] - offsets[row]
        longest = max(longest, offsets[row + 1] - offsets[row])
    return [(i, rows[i], sizes[i]) for i in range(<int64_t>rows.size()) if rows[i]], longest


def used(const int32_t[::1] literals, int64_t variables):
    cdef int64_t i
    result = np.zeros(variables, np.uint8)
    cdef uint8_t[::1] seen = result
    check_literals(literals, variables, True)
    for i in range(literals.shape[0]):
        seen[variable_of(literals[i])] = True
    return result.view(bool)


def renamed(const int32_t[::1] literals, const int32_t[::1] table):
    cdef int64_t i
    result = np.empty(literals.shape[0], np.int32)
    cdef int32_t[::1] new = result
    check_literals(literals, table.shape[0], True)
    for i in range(literals.shape[0]):
        new[i] = negated_like(table[variable_of(literals[i])], literals[i])
    return result


def collect(list blocks, int64_t variables, double plain=1, double slope=-1, bint spin=False):
    cdef Sum total = Sum()
    cdef Quadratic quadratic = Quadratic()
    cdef vector[int64_t] counts = [0, 0, 0]
    cdef size_t degree
    require(0 <= variables < 1 << 30, "the number of variables is out of range")
    for offsets, literals, coefficients in blocks:
        check_rows(offsets, literals, len(coefficients), variables, not spin)
        count_sizes(offsets, counts)
    if counts.size() <= 3:
        quadratic.plain, quadratic.slope, quadratic.spin = plain, slope, spin
        return quadratic.total(blocks, variables)
    total.plain, total.slope, total.spin = plain, slope, spin
    total.bits = max(1, bit_length(max(variables, 1) - 1))
    total.columns = 64 // total.bits
    total.linear.resize(variables)
    total.degrees.resize(counts.size())
    total.product.resize(counts.size())
    total.monomial.resize(counts.size())
    for degree in range(2, counts.size()):
        total.degrees[degree].items.reserve(counts[degree])
    for offsets, literals, coefficients in blocks:
        total.add_block(offsets, literals, coefficients)
    return total.finish()


def is_collected(const int64_t[::1] offsets, const int32_t[::1] literals):
    cdef int64_t row, i, start, size, previous = 0
    cdef bint good = True
    check_offsets(offsets, offsets.shape[0] - 1, literals.shape[0])
    with nogil:
        for row in range(offsets.shape[0] - 1):
            start, size = offsets[row], offsets[row + 1] - offsets[row]
            if size == 0 or size < previous or literals[start] < 0:
                good = False
                break
            for i in range(start + 1, start + size):
                good &= literals[i - 1] < literals[i]
            if size == previous:
                i = start
                while i < start + size - 1 and literals[i] == literals[i - size]:
                    i += 1
                good &= literals[i - size] < literals[i]
            previous = size
    return good
