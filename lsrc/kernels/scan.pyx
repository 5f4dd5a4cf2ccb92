"""Read the bulk of large text files: DIMACS clauses, and runs of plain IR lines."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from .common cimport float64s, int32s, int64s, require, spend


cdef inline bint is_blank(Py_UCS4 c) noexcept:
    return c == u" " or u"\t" <= c <= u"\r"


cdef inline bint is_digit(Py_UCS4 c) noexcept:
    return u"0" <= c <= u"9"


def clauses(str text not None, Py_ssize_t at, bint weighted, int64_t variables):
    cdef Py_ssize_t size = len(text), start = at, digits
    cdef vector[int64_t] offsets = [0], weights, comments, places, odd
    cdef vector[int32_t] literals
    cdef bint inside = False, negative, huge
    cdef uint64_t value
    cdef int64_t work = 0
    cdef Py_UCS4 c
    cdef str fault = ""
    require(0 <= at <= size and 0 <= variables < 1 << 30, "the start or the number of variables is out of range")
    while at < size:
        c, start = text[at], at
        if is_blank(c):
            at += 1
            continue
        spend(&work, 16)
        if c == u"%":
            break
        if c == u"c" or c == u"C":
            comments.push_back(at)
            while at < size and text[at] != u"\n":
                at += 1
            continue
        negative, huge, value = c == u"-", False, 0
        at += negative or c == u"+"
        digits = at
        while at < size and is_digit(text[at]):
            huge |= value > INT64_MAX // 10
            value = 10 * value + (<uint64_t>text[at] - 48)
            at += 1
        huge |= value > INT64_MAX
        if weighted and not inside and (c == u"h" or c == u"H"):
            at, value = at + 1, <uint64_t>-1
        elif weighted and not inside and (huge or negative or at < size and text[at] in u".eE"):
            while at < size and not is_blank(text[at]):
                at += 1
            odd.push_back(weights.size())
            value = 0
        if at == digits or at < size and not (is_blank(text[at]) or text[at] in u"cC"):
            fault = "token"
            break
        if not inside:
            inside = True
            places.push_back(start)
            if weighted:
                weights.push_back(<int64_t>value)
                continue
        if huge or value > <uint64_t>variables:
            fault = "variable"
            break
        if value:
            literals.push_back(-<int32_t>value if negative else <int32_t>value - 1)
        else:
            offsets.push_back(literals.size())
            inside = False
    if inside and not fault and offsets.back() == <int64_t>literals.size():
        fault, start = "cut", places.back()
    if inside:
        offsets.push_back(literals.size())
    return int64s(offsets), int32s(literals), int64s(weights), int64s(odd), int64s(places), int64s(comments), fault, start


cdef inline bint is_word(Py_UCS4 c) noexcept:
    return c > 127 or is_digit(c) or u"a" <= c <= u"z" or u"A" <= c <= u"Z" or c == u"_"


cdef inline double number(str text, Py_ssize_t start, Py_ssize_t stop) except? -1:
    cdef Py_ssize_t i
    cdef int64_t value = 0
    if stop - start > 15:
        return float(text[start:stop])
    for i in range(start + (text[start] in u"+-"), stop):
        if not is_digit(text[i]):
            return float(text[start:stop])
        value = 10 * value + (<int64_t>text[i] - 48)
    return -value if text[start] == u"-" else value


cdef class Scope:
    cdef dict positions
    cdef object resolve
    # Names such as x12 skip the dictionary after their first use: by first letter, then by number.
    cdef vector[vector[int32_t]] numbered

    def __init__(self, dict positions not None, resolve):
        self.positions, self.resolve = positions, resolve
        self.numbered.resize(128)

    cdef int32_t look_up(self, str text, Py_ssize_t start, Py_ssize_t stop) except -1:
        name = text[start:stop]
        position = self.positions.get(name)
        return self.resolve(name, start) if position is None else position

    cdef inline int32_t position(self, str text, Py_ssize_t start, Py_ssize_t stop) except -1:
        cdef Py_ssize_t i
        cdef size_t index = 0
        if not 2 <= stop - start <= 8 or text[start] > 127 or text[start + 1] == u"0":
            return self.look_up(text, start, stop)
        for i in range(start + 1, stop):
            if not is_digit(text[i]):
                return self.look_up(text, start, stop)
            index = 10 * index + (<size_t>text[i] - 48)
        if index > 2 * <size_t>len(self.positions):
            return self.look_up(text, start, stop)
        cdef vector[int32_t]* known = &self.numbered[<size_t>text[start]]
        if index >= known.size():
            known.resize(index + 1, -1)
        if known[0][index] < 0:
            known[0][index] = self.look_up(text, start, stop)
        return known[0][index]


def lines(str text not None, Scope scope not None, bint keyword):
    cdef Py_ssize_t size = len(text), at = 0, start
    cdef vector[int64_t] offsets, places
    cdef vector[int32_t] literals
    cdef vector[double] numbers
    cdef bint fresh = True, skip = False
    cdef int64_t work = 0
    cdef int32_t position
    cdef Py_UCS4 c
    while at < size:
        c, start = text[at], at
        at += 1
        if is_blank(c):
            fresh |= c == u"\n"
            continue
        if fresh:
            offsets.push_back(literals.size())
            numbers.push_back(1)
            places.push_back(start)
            fresh, skip = False, keyword
            spend(&work, 64)
        if is_digit(c) or c == u"+" or c == u"-":
            while at < size and not is_blank(text[at]) and text[at] != u"]":
                at += 1
            numbers[numbers.size() - 1] = number(text, start, at)
        elif is_word(c):
            while at < size and is_word(text[at]):
                at += 1
            if not skip:
                position = scope.position(text, start, at)
                literals.push_back(~position if start and text[start - 1] == u"~" else position)
            skip = False
    offsets.push_back(literals.size())
    return (int64s(offsets), int32s(literals), float64s(numbers)), int64s(places)
