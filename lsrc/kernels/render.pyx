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


cdef struct Run:
    int64_t stop  # the position after its last word
    int64_t shift  # from a position to its number, or to its place in the table
    bint numbered
    string prefix
    string suffix


cdef class Words:
    cdef string text
    cdef vector[int64_t] starts
    cdef vector[Run] runs
    cdef int64_t count

    def __init__(self, *parts):
        cdef list listed = []
        cdef size_t i
        require(self.starts.empty(), "words cannot be changed")
        for part in parts:
            if isinstance(part, tuple):
                prefix, numbers, suffix = part
                require(0 <= numbers.start <= numbers.stop < 1 << 32, "the numbers are out of range")
                self.add_run(len(numbers), numbers.start, True, prefix, suffix)
            else:
                self.add_run(len(part), len(listed), False, "", "")
                listed += part
        self.text = ("\n".join(listed) + "\n" * STRIDE).encode()
        self.starts.push_back(0)
        for i in range(self.text.size()):
            if self.text[i] == c"\n":
                self.starts.push_back(i + 1)
        require(<int64_t>self.starts.size() == max(len(listed), 1) + STRIDE, "a word holds a line break")

    cdef int add_run(self, int64_t size, int64_t first, bint numbered, str prefix, str suffix) except -1:
        cdef Run run
        run.stop, run.shift, run.numbered = self.count + size, first - self.count, numbered
        run.prefix, run.suffix = prefix.encode() + bytes(STRIDE), suffix.encode() + bytes(STRIDE)
        self.runs.push_back(run)
        self.count += size
        return 0

    def __getitem__(self, int64_t position):
        cdef Page page = Page(None, (), 0)
        require(0 <= position < self.count, "there is no such word")
        page.put_word(self, position)
        return page.finish().decode()


cdef inline uint64_t eight_digits(uint64_t number) noexcept nogil:
    """The decimal digits of a number below 10^8, one a byte, with the last in the highest."""
    cdef uint64_t halves = number // 10000 | number % 10000 << 32
    cdef uint64_t hundreds = (halves * 10486 >> 20) & 0x7F0000007FULL
    cdef uint64_t pairs = hundreds | halves - 100 * hundreds << 16
    cdef uint64_t tens = (pairs * 103 >> 10) & 0x000F000F000F000FULL
    return tens | pairs - 10 * tens << 8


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

    cdef inline int put_digits(self, uint64_t number, int count) except -1 nogil:
        cdef char digits[STRIDE]
        cdef uint64_t packed = (eight_digits(number) | 0x3030303030303030ULL) >> 8 * (8 - count)
        cdef int i
        for i in range(8):
            digits[i] = packed >> 8 * i
        return self.put(Piece(&digits[0], count))

    cdef inline int put_integer(self, uint64_t number) except -1 nogil:
        cdef uint64_t head = number // 100000000 if number >= 100000000 else number
        self.put_digits(
            head,
            1 + (head > 9) + (head > 99) + (head > 999) + (head > 9999) + (head > 99999) + (head > 999999)
            + (head > 9999999),
        )
        return self.put_digits(number % 100000000, 8) if number >= 100000000 else 0

    cdef inline int put_word(self, Words words, int64_t position) except -1 nogil:
        cdef Run* run = words.runs.data()
        while position >= run.stop:
            run += 1
        position += run.shift
        if not run.numbered:
            return self.put(
                Piece(words.text.data() + words.starts[position], words.starts[position + 1] - words.starts[position] - 1)
            )
        self.put_padded(run.prefix)
        self.put_integer(position)
        return self.put_padded(run.suffix)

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
    spell, *, str first, str between, str negation, str end, bint number_last=False, int64_t heads=-1,
):
    cdef int64_t row, i
    check_rows(offsets, literals, numbers.shape[0], names.count, True)
    require(heads < 0 or heads + numbers.shape[0] <= names.count, "each row needs a head")
    cdef Page page = Page(spell, (first, between, negation, end), 12 * (literals.shape[0] + numbers.shape[0]))
    with nogil:
        for row in range(numbers.shape[0]):
            if not number_last:
                page.put_number(numbers[row])
            if heads >= 0:
                page.put_word(names, heads + row)
            if number_last or offsets[row + 1] > offsets[row]:
                page.put_padded(page.fixed[FIRST])
            for i in range(offsets[row], offsets[row + 1]):
                if i > offsets[row]:
                    page.put_padded(page.fixed[BETWEEN])
                if literals[i] < 0:
                    page.put_padded(page.fixed[NEGATION])
                page.put_word(names, variable_of(literals[i]))
            if number_last:
                page.put_number(numbers[row])
            page.put_padded(page.fixed[END])
    return page.finish()


def gates(
    const int32_t[::1] controls, const int32_t[::1] targets, const double[::1] angles, Words names not None,
    spell, *, str cx, str between, str end, fixed=(),
):
    cdef int64_t i, kinds = len(fixed)
    require(controls.shape[0] == targets.shape[0] == angles.shape[0], "the gate arrays differ in length")
    check_literals(controls, max(names.count, 1), True)
    check_literals(targets, names.count, False)
    cdef Page page = Page(spell, (cx, between, "", end, *fixed), 32 * targets.shape[0])
    with nogil:
        for i in range(targets.shape[0]):
            if -1 - kinds <= controls[i] < -1:
                page.put_padded(page.fixed[END - 1 - controls[i]])
            elif controls[i] < 0:
                page.put_number(angles[i])
            else:
                page.put_padded(page.fixed[FIRST])
                page.put_word(names, controls[i])
                page.put_padded(page.fixed[BETWEEN])
            page.put_word(names, targets[i])
            page.put_padded(page.fixed[END])
    return page.finish()
