"""Write rows and gates as UTF-8 text."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy
from libcpp.string cimport string
from libcpp.vector cimport vector

from .common cimport check_literals, check_rows, require, scramble, variable_of

cdef enum:
    CACHED = 1024
    STRIDE = 16  # short pieces are copied as one block of this size; buffers are padded to allow it


cdef struct Piece:
    const char* data
    size_t size


cdef class Words:
    cdef string text
    cdef vector[int64_t] starts
    cdef int64_t count

    def __init__(self, words):
        self.text = ("\n".join(words) + "\n" * STRIDE).encode()
        self.count = len(words)
        self.starts.push_back(0)
        cdef size_t i
        for i in range(self.text.size()):
            if self.text[i] == c"\n":
                self.starts.push_back(i + 1)
        require(<int64_t>self.starts.size() == max(self.count, 1) + STRIDE, "a word holds a line break")

    cdef inline Piece at(self, int64_t i) noexcept nogil:
        return Piece(self.text.data() + self.starts[i], self.starts[i + 1] - self.starts[i] - 1)


cdef class Page:
    """A growing buffer. Models have few distinct numbers, so their spellings are cached."""

    cdef string text
    cdef size_t size
    cdef object spell
    cdef vector[string] spellings
    cdef vector[uint64_t] keys
    cdef vector[string] fixed

    def __init__(self, spell, pieces, size_t expected):
        self.spell = spell
        self.spellings.resize(CACHED)
        self.keys.resize(CACHED)
        self.fixed = [piece.encode() + bytes(STRIDE) for piece in pieces]
        self.text.resize(expected + STRIDE)

    cdef inline int put(self, Piece piece) except -1 nogil:
        if self.size + piece.size + STRIDE > self.text.size():
            self.text.resize(2 * (self.size + piece.size + STRIDE))
        if piece.size <= STRIDE:
            memcpy(&self.text[self.size], piece.data, STRIDE)
        else:
            memcpy(&self.text[self.size], piece.data, piece.size)
        self.size += piece.size
        return 0

    cdef inline int put_padded(self, const string& text) except -1 nogil:
        return self.put(Piece(text.data(), text.size() - STRIDE))

    cdef int learn(self, size_t slot, double value) except -1 with gil:
        self.spellings[slot] = self.spell(value).encode() + bytes(STRIDE)
        return 0

    cdef inline int put_number(self, double value) except -1 nogil:
        cdef uint64_t key
        memcpy(&key, &value, sizeof(double))
        cdef size_t slot = scramble(key) % CACHED
        if self.keys[slot] != key or self.spellings[slot].empty():
            self.learn(slot, value)
            self.keys[slot] = key
        return self.put_padded(self.spellings[slot])

    cdef bytes finish(self):
        return PyBytes_FromStringAndSize(self.text.data(), self.size)


cdef enum:
    FIRST, BETWEEN, NEGATION, END


def rows(
    const int64_t[::1] offsets, const int32_t[::1] literals, const double[::1] numbers, Words names not None,
    spell, *, str first, str between, str negation, str end, bint number_last=False, Words heads=None,
):
    cdef int64_t row, i
    check_rows(offsets, literals, numbers.shape[0], names.count, True)
    require(heads is None or heads.count == numbers.shape[0], "each row needs a head")
    cdef Page page = Page(spell, (first, between, negation, end), 12 * (literals.shape[0] + numbers.shape[0]))
    cdef bint headed = heads is not None
    with nogil:
        for row in range(numbers.shape[0]):
            if headed:
                page.put(heads.at(row))
            if not number_last:
                page.put_number(numbers[row])
            if number_last or offsets[row + 1] > offsets[row]:
                page.put_padded(page.fixed[FIRST])
            for i in range(offsets[row], offsets[row + 1]):
                if i > offsets[row]:
                    page.put_padded(page.fixed[BETWEEN])
                if literals[i] < 0:
                    page.put_padded(page.fixed[NEGATION])
                page.put(names.at(variable_of(literals[i])))
            if number_last:
                page.put_number(numbers[row])
            page.put_padded(page.fixed[END])
    return page.finish()


def gates(
    const int32_t[::1] controls, const int32_t[::1] targets, const double[::1] angles, Words names not None,
    spell, *, str cx, str between, str end,
):
    cdef int64_t i
    require(controls.shape[0] == targets.shape[0] == angles.shape[0], "the gate arrays differ in length")
    check_literals(controls, max(names.count, 1), True)
    check_literals(targets, names.count, False)
    cdef Page page = Page(spell, (cx, between, "", end), 32 * targets.shape[0])
    with nogil:
        for i in range(targets.shape[0]):
            if controls[i] < 0:
                page.put_number(angles[i])
            else:
                page.put_padded(page.fixed[FIRST])
                page.put(names.at(controls[i]))
                page.put_padded(page.fixed[BETWEEN])
            page.put(names.at(targets[i]))
            page.put_padded(page.fixed[END])
    return page.finish()
