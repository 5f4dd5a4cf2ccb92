"""Arrays of polynomials and of conditions, which behave as NumPy's arrays do.

An array is a flat table of sums. To rearrange one, NumPy rearranges the indices of its elements, and the
table follows. A single sum is a Python list of terms, because users build those in loops, where every call
counts. So the arithmetic on single sums tests for its common cases first, and calls little.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence, ValuesView
from decimal import Decimal
from functools import reduce
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Protocol, Self, TypeAlias, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..kernels.arrays import Offsets
from . import mistakes, sizes
from .arguments import as_in_numpy
from .brackets import Brackets, Product
from .descriptions import described
from .dispatch import Argument, Function, NumpyFunctions, Options
from .families import BIT, INTEGER, Axis, Compared, Connective, Family, Owners, Scope, Shape, joined, kind_of
from .indexes import with_indexes, with_loose_indexes
from .keys import Axes
from .masks import Operation, calculated, is_masked
from .mistakes import ModellingError
from .recurrences import SUSPECT, Lineage, combined, copied, new_lineage
from .tables import Numbers, TermTable, as_numbers, table_of
from .values import Assignment, value_of

_FEW = 64  # terms, up to which Python's lists are quicker than arrays
_HIGHEST_POWER = 100
_NUMBERS = (int, float)  # which are operands as they are
_SAFE = 2**18  # products, which are not worth counting beforehand
_BYTES_A_PRODUCT = 10  # for an element of a product, before its terms are counted


class _Sample(Protocol):
    @property
    def assignment(self) -> Assignment: ...


def _refusal(advice: str, error: type[Exception] = ModellingError) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise error(advice)

    return refuse


def _method(function: Function) -> Callable[..., "Expression"]:
    """One of NumPy's functions as a method. Only a Python function binds its first argument."""
    return lambda *arguments, **options: function(*arguments, **options)


def _reduced_power(literal: int, power: int) -> int:
    """A bit is its own square, and a spin's square is 1."""
    kind = kind_of(literal)
    if kind >= INTEGER:
        return power
    return 1 if kind == BIT else power % 2


class Expression:
    """An array of polynomials in variables, made by `lsrc.bits`, `spins`, `integers` or `reals`.

    It takes arithmetic, indexing, `@`, broadcasting, and the functions of NumPy that rearrange, add up or
    multiply. Comparing it gives a Condition. `sample[expression]` is its value.

    As NumPy's arrays do, it has `shape`, `ndim`, `size` and `T`, and the methods `sum`, `prod`, `mean`,
    `max`, `min`, `clip`, `var`, `cumsum`, `trace`, `dot`, `diagonal`, `transpose`, `swapaxes`, `reshape`,
    `ravel`, `flatten`, `squeeze`, `repeat`, `take`, `copy` and `tolist`.
    """

    # It is held in one of three ways. Plain variables are their `_literals`, and other arrays a TermTable. A
    # single sum is the first `_count` of the `_items`, which are terms, and tables unless `_is_plain`. Adding
    # to the longest sum on a list appends to that list, so that a loop of additions takes linear time.
    __slots__ = (
        "_count",
        "_grid",
        "_indexes",
        "_is_plain",
        "_items",
        "_lineage",
        "_literals",
        "_loose_indexes",
        "_owners",
        "_stored",
        "_terms",
        "shape",
    )
    __hash__ = None  # type: ignore[assignment]
    __pandas_priority__ = 5000

    _numpy: ClassVar[NumpyFunctions]

    # Only the subclasses in `keyed.py` have keys. Each of those holds a `_plain` expression without them.
    _axes: Axes = ()
    _plain: "Expression"

    shape: Shape
    _owners: Owners
    _literals: Offsets | int | None
    _stored: TermTable | None
    _grid: Offsets | None
    _items: list[Any]
    _count: int
    _is_plain: bool
    _terms: int
    _lineage: Lineage | None
    _indexes: list[Argument]  # which only `indexes.py` sets
    _loose_indexes: list[Argument]  # likewise

    @classmethod
    def _single(
        cls,
        items: list[Any],
        owners: Owners,
        is_plain: bool = True,
        literal: int | None = None,
    ) -> Self:
        self = object.__new__(cls)
        self.shape = ()
        self._owners = owners
        self._literals = literal
        self._stored = None
        self._grid = None
        self._items = items
        self._count = self._terms = len(items)
        self._is_plain = is_plain
        self._lineage = None
        return self

    @classmethod
    def _of_literals(cls, literals: Offsets | int, owners: Owners) -> Self:
        if isinstance(literals, np.ndarray) and literals.ndim:
            self = cls._single([], owners, is_plain=False)
            self.shape = literals.shape
            self._literals = literals
            self._terms = literals.size
            return self
        literal = int(literals)
        return cls._single([((literal,), 1)], owners, True, literal)

    @classmethod
    def _of_family(cls, family: Family) -> Self:
        return cls._of_literals(family.literals, family)

    @staticmethod
    def _of_table(table: TermTable, shape: Shape, owners: Owners) -> "Expression":
        if not shape and len(table.numbers) <= _FEW:
            return Expression._single(table.products(), owners)
        items: list[Product | TermTable] = [] if shape else [table]
        self = Expression._single(items, owners, is_plain=False)
        self.shape = shape
        self._stored = table
        self._terms = len(table.numbers)
        return self

    def _descended(self, lineage: Lineage | None) -> Self:
        """Gives the lineage to an expression that nobody else holds yet."""
        self._lineage = lineage
        return self

    def _summed(self, lineage: Lineage | None) -> "Expression":
        """As `_descended`, for the result of adding. In a recurrence, its like terms are merged."""
        if lineage is None:
            lineage = new_lineage()
        if not lineage.is_due(self._terms):
            return self._descended(lineage)
        merged = self._of_table(self._table.collected(), self.shape, self._owners)
        if lineage.accepts(self._terms, merged._terms):
            return merged._descended(lineage.after_merging(merged._terms))
        return self._descended(lineage._replace(tried_at=self._terms))

    @property
    def _literal_array(self) -> Offsets:
        """The literals of plain variables or of a condition, as an array also if there is just one."""
        assert self._literals is not None
        return np.asarray(self._literals)

    @property
    def _table(self) -> TermTable:
        if self._stored is None:
            if self.shape:
                self._stored = TermTable.of_literals(self._literal_array.ravel())
            else:
                self._stored = self._table_of_items()
        return self._stored

    def _table_of_items(self) -> TermTable:
        items = self._items[: self._count]
        if self._is_plain:
            return TermTable.of_sums([items])
        tables = [each for each in items if isinstance(each, TermTable)]
        terms = [each for each in items if not isinstance(each, TermTable)]
        return TermTable.join([*tables, TermTable.of_sums([terms])]).grouped(1)

    @property
    def _contents(self) -> TermTable | list[Product]:
        """The terms, in the form in which they are at hand."""
        return self._items[: self._count] if self._is_plain else self._table

    @property
    def _indices(self) -> Offsets:
        """The place of each element in the table. NumPy rearranges these, and the table follows."""
        if self._grid is None:
            self._grid = np.arange(self.size).reshape(self.shape)
        return self._grid

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def _arranged(self, arrange: Callable[[Offsets], Offsets]) -> Self:
        """The elements as the function rearranges an array of this shape."""
        if self._literals is not None:
            return with_loose_indexes(self._of_literals(arrange(self._literal_array), self._owners), self)
        chosen = np.asarray(arrange(self._indices))
        result = self._of_table(self._table.take(chosen.ravel()), chosen.shape, self._owners)
        return with_loose_indexes(self._like(result._descended(self._lineage_at(chosen.size))), self)

    def _lineage_at(self, size: int) -> Lineage | None:
        """That of an array of so many elements, which are chosen from these."""
        if self._lineage is None or size == self.size:
            return self._lineage
        if size > self.size:
            return copied(self._lineage)
        return self._lineage._replace(tried_at=self._lineage.tried_at * size // self.size)

    @classmethod
    def _like(cls, fresh: "Expression") -> Self:
        """Gives this class to an expression that nobody else holds yet."""
        fresh.__class__ = cls
        return cast(Self, fresh)

    def __getitem__(self, key: Argument) -> Self:
        if type(key) is not int:
            for part in key if type(key) is tuple else (key,):
                if type(part) is not int:
                    sizes.check_index(self.shape, key)
                    break
        literals = self._literals
        if type(literals) is not np.ndarray:
            return self._arranged(lambda indices: indices[key])
        chosen = literals[key]
        if type(chosen) is np.ndarray:
            return with_loose_indexes(self._of_literals(chosen, self._owners), self)
        literal = int(chosen)
        return self._single([((literal,), 1)], self._owners, True, literal)

    def at(self, *keys: Argument) -> Self:
        """The elements with these keys, one for each axis from the first.

        A list of keys picks several, as a list of indices does. `slice(None)` and `...` pass over axes.
        """
        raise ModellingError(mistakes.NO_KEYS)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    @property
    def T(self) -> Self:
        return self.transpose()

    def transpose(self, *axes: Argument) -> Self:
        return self._arranged(lambda indices: indices.transpose(*axes))

    def reshape(self, *shape: Argument, order: str = "C") -> Self:
        return self._arranged(lambda indices: indices.reshape(*shape, order=cast(Argument, order)))

    def ravel(self, order: str = "C") -> Self:
        return self.reshape(-1, order=order)

    flatten = ravel

    def diagonal(self, *arguments: Argument, **options: Argument) -> Self:
        return self._arranged(lambda indices: indices.diagonal(*arguments, **options))

    def _along(self, axis: Axis, keepdims: bool = False) -> tuple[Self, Shape]:
        """A matrix with a row for each line along the axes, and the shape of a result for each line."""
        listed = range(self.ndim) if axis is None else np.atleast_1d(axis).tolist()
        try:
            axes = [range(self.ndim)[each] for each in listed]
        except (IndexError, TypeError):
            raise ModellingError(f"an expression of shape {self.shape} has no axis {axis!r}") from None
        others = [each for each in range(self.ndim) if each not in axes]
        lines = math.prod(self.shape[each] for each in others)
        length = math.prod(self.shape[each] for each in axes)
        if keepdims:
            shape = tuple(1 if each in axes else size for each, size in enumerate(self.shape))
        else:
            shape = tuple(self.shape[each] for each in others)
        return self._arranged(lambda indices: indices.transpose(others + axes).reshape(lines, length)), shape

    @as_in_numpy
    def sum(self, axis: Axis = None, keepdims: bool = False) -> "Expression":
        if axis is None and not keepdims:
            return self._of_table(self._table.grouped(1), (), self._owners)._summed(self._lineage)
        lines, shape = self._along(axis, keepdims)
        sums = self._of_table(lines._table.grouped(len(lines)), shape, self._owners)
        return with_loose_indexes(sums._summed(self._lineage), self)

    @as_in_numpy
    def mean(self, axis: Axis = None, keepdims: bool = False) -> "Expression":
        total = self.sum(axis, keepdims)
        return total / (self.size // max(total.size, 1))

    @as_in_numpy
    def prod(self, axis: Axis = None, keepdims: bool = False) -> "Expression":
        lines, shape = self._along(axis, keepdims)
        result = lines[:, :1].sum(1) * 0 + 1
        rest = +lines
        while count := rest.shape[1]:  # the halves are multiplied, so there are few steps
            if count % 2:
                result = result * rest[:, -1]
            half = count // 2
            rest = rest[:, :half] * rest[:, half : 2 * half]
        return result.reshape(shape)

    def __add__(self, other: object) -> "Expression":
        if type(other) is int or type(other) is float:
            other = Expression._single([((), other)] if other else [], None)
        elif not isinstance(other, Expression):
            if is_masked(other):
                return _with_mask(operator.add, self, other)
            other = with_indexes(as_expression(other), other)
        if self.shape or other.shape:
            return with_indexes(self._added_as_arrays(other), self, other)

        long = self
        short = other
        if long._count < short._count:
            long, short = short, long
        items = long._items
        if len(items) > long._count:  # another sum has appended to this list already
            items = items[: long._count]
        items += short._items[: short._count]
        owners = long._owners
        if short._owners is not owners:
            owners = joined(owners, short._owners)
        total = Expression._single(items, owners, long._is_plain and short._is_plain)
        total._terms = long._terms + short._terms

        lineage = long._lineage
        if short._lineage is not None:
            lineage = combined(lineage, short._lineage)
        if lineage is None:
            lineage = new_lineage()
        elif lineage.depth >= SUSPECT:
            return total._summed(lineage)
        total._lineage = lineage
        return total

    def _added_as_arrays(self, other: "Expression") -> "Expression":
        if other._axes:
            return other.__radd__(self)
        shape = broadcast(self.shape, other.shape)
        size = math.prod(shape)
        _check_broadcast([self, other], size)
        pairs = np.stack(np.broadcast_arrays(self._indices, other._indices + self.size), axis=-1)
        table = TermTable.join([self._table, other._table]).take(pairs.ravel()).grouped(size)
        lineage = combined(self._lineage_at(size), other._lineage_at(size))
        return self._of_table(table, shape, joined(self._owners, other._owners))._summed(lineage)

    def __mul__(self, other: object) -> "Expression":
        factor: Operand
        if type(other) is int or type(other) is float:
            factor = other
        elif isinstance(other, Expression):
            if self._is_plain and other._is_plain and self._count * other._count <= _FEW:
                return self._times_plain(other)
            if other._axes:
                return other.__rmul__(self)
            shape = broadcast(self.shape, other.shape)
            return with_indexes(product(self, self._indices, other, other._indices, shape), self, other)
        elif type(other) is np.float64:
            factor = float(other)
        elif type(other) is np.int64:
            factor = int(other)
        elif is_masked(other):
            return _with_mask(operator.mul, self, other)
        else:
            factor = operand(other)
            if isinstance(factor, Expression):
                return self.__mul__(factor)

        if not self._is_plain or isinstance(factor, np.ndarray):
            numbers = as_numbers(factor)
            shape = broadcast(self.shape, numbers.shape)
            return with_indexes(product(self, self._indices, numbers, numbers, shape), self, other)
        items = [(row, number * factor) for row, number in self._items[: self._count] if factor]
        scaled = Expression._single(items, self._owners)
        scaled._lineage = self._lineage
        return scaled

    def _times_plain(self, other: "Expression") -> "Expression":
        """The product of two short single sums."""
        ours = self._items[: self._count]
        theirs = other._items[: other._count]
        if self._count == 1 and other._count == 1:
            left, a = ours[0]
            right, b = theirs[0]
            items = [(left + right, a * b)]
        elif self._count > 1 and other._count > 1:
            items = Brackets(_reduced_power).multiplied(ours, theirs)
        else:
            items = [(left + right, a * b) for left, a in ours for right, b in theirs]
        result = Expression._single(items, joined(self._owners, other._owners))
        if self._lineage or other._lineage:
            result._lineage = _lineage_of_product(self, other, 1)
        return result

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> "Expression":
        return self * 1

    def __neg__(self) -> "Expression":
        return self * -1

    def __sub__(self, other: object) -> "Expression":
        if type(other) is int or type(other) is float or isinstance(other, Expression) or is_masked(other):
            return self.__add__(-other)
        return with_indexes(self.__add__(-operand(other)), self, other)

    def __rsub__(self, other: object) -> "Expression":
        return (-self).__add__(other)

    def __truediv__(self, other: object) -> "Expression":
        if is_masked(other):
            return _with_mask(operator.truediv, self, other)
        divisor = operand(other)
        if isinstance(divisor, Expression):
            raise ModellingError(mistakes.NO_DIVISION)
        is_nonzero = divisor.all() if isinstance(divisor, np.ndarray) else divisor != 0
        if not is_nonzero:
            raise ZeroDivisionError("an expression is divided by zero")
        return with_indexes(self.__mul__(1 / divisor), self, other)

    def __pow__(self, exponent: object) -> "Expression":
        given = operand(exponent)
        if isinstance(given, (np.ndarray, Expression)) or given not in range(_HIGHEST_POWER + 1):
            raise ModellingError(
                f"an exponent is one whole number from 0 to {_HIGHEST_POWER}, not {exponent!r}"
            )
        power = int(given)
        if power == 0:
            return self * 0 + 1
        if power > 2:
            _check_power(self._table, power)
        result = +self
        for _ in range(power - 1):
            result = result * self
        return result

    def __matmul__(self, other: object) -> "Expression":
        return cast(Expression, self._numpy.matmul(self, other))

    def __rmatmul__(self, other: object) -> "Expression":
        return cast(Expression, self._numpy.matmul(other, self))

    def __abs__(self) -> "Expression":
        return cast(Expression, np.absolute(self))

    clip = _method(np.clip)
    cumsum = _method(np.cumsum)
    dot = _method(np.dot)
    max = _method(np.max)
    min = _method(np.min)
    repeat = _method(np.repeat)
    squeeze = _method(np.squeeze)
    swapaxes = _method(np.swapaxes)
    take = _method(np.take)
    trace = _method(np.trace)
    var = _method(np.var)

    def astype(self, dtype: DTypeLike) -> "Expression":
        """As a number a condition is 0 or 1 already, so this is only for code that also runs on arrays."""
        kind = np.dtype(dtype).kind
        if kind in "iu" and np.any(self._table.numbers % 1):
            raise ModellingError("an expression with fractions cannot be rounded to whole numbers")
        return self != 0 if kind == "b" else +self

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def _compared(self, other: object, sign: int) -> "Condition":
        if isinstance(other, Expression) and other._axes:
            return other._compared(self, -sign)
        bound = operand(other)
        if isinstance(bound, float):
            has_infinity = math.isinf(bound)
        else:
            has_infinity = isinstance(bound, np.ndarray) and bool((abs(bound) == math.inf).any())
        if has_infinity:
            return with_indexes(self._compared_with_infinities(np.asarray(bound), sign), self, other)
        family = Compared(self + -bound, sign)
        return with_indexes(Condition._of_literals(family.literals, family), self, other)

    def _compared_with_infinities(self, bounds: Numbers, sign: int) -> "Condition":
        """Where the bound is infinite, the difference is a constant of the same sign as the true one."""
        is_infinite = abs(bounds) == math.inf
        difference = self * np.logical_not(is_infinite) - np.where(is_infinite, np.sign(bounds), bounds)
        infinities = np.broadcast_to(np.where(is_infinite, np.sign(bounds), 0), difference.shape)
        return Condition._of_family(Compared(difference, sign, infinities))

    def __eq__(self, other: object) -> "Condition":  # type: ignore[override]
        return self._compared(other, 0)

    def __ge__(self, other: object) -> "Condition":
        return self._compared(other, 1)

    def __le__(self, other: object) -> "Condition":
        return self._compared(other, -1)

    def __ne__(self, other: object) -> "Condition":  # type: ignore[override]
        return ~self._compared(other, 0)

    def __lt__(self, other: object) -> "Condition":
        return ~self._compared(other, 1)

    def __gt__(self, other: object) -> "Condition":
        return ~self._compared(other, -1)

    def __invert__(self) -> "Condition":
        bits = as_condition(self)
        assert bits._literals is not None
        return with_indexes(Condition._of_literals(~bits._literals, bits._owners), self)

    def __and__(self, other: object) -> "Condition":
        return _connected(self, other, is_xor=False)

    def __or__(self, other: object) -> "Condition":
        return with_indexes(~(~self & ~as_condition(other)), self, other)

    def __xor__(self, other: object) -> "Condition":
        return _connected(self, other, is_xor=True)

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    @as_in_numpy
    def all(self, axis: Axis = None, keepdims: bool = False) -> "Condition":
        return folded(self, axis, keepdims, is_xor=False)

    @as_in_numpy
    def any(self, axis: Axis = None, keepdims: bool = False) -> "Condition":
        return ~(~self).all(axis, keepdims)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if dtype is not None and np.dtype(dtype) != object:
            raise ModellingError(mistakes.NO_VALUE)
        elements = np.empty(self.size, object)
        for i, each in enumerate(self.ravel() if self.shape else [self]):
            elements[i] = each
        return elements.reshape(self.shape)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: Argument, **options: Argument
    ) -> Argument:
        if ufunc is np.multiply and method == "__call__" and not options:  # as in `distances[i, j] * x[i]`
            left, right = operands
            return self * (right if left is self else left)
        return self._numpy.call_ufunc(ufunc, method, operands, options)

    def __array_function__(
        self, function: Function, _: object, arguments: Sequence[Argument], options: Options
    ) -> Argument:
        return self._numpy.call(function, arguments, options)

    def _value_in(self, sample: _Sample) -> Any:
        """A number or an array, by the shape, which a user's type checker cannot know."""
        return value_of(self, sample.assignment, is_condition=isinstance(self, Condition))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {described(self, Scope([self._owners]))}>"

    def __deepcopy__(self, _: object = None) -> Self:
        return self

    __copy__ = copy = __deepcopy__
    if not TYPE_CHECKING:  # a type checker should not take these to work

        def __bool__(self):
            raise mistakes.no_truth()

        __float__ = __int__ = __round__ = _refusal(mistakes.NO_VALUE)
        __index__ = _refusal(mistakes.NO_INDEX)
        dtype = property(_refusal(mistakes.NO_DTYPE, AttributeError))
        __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refusal(mistakes.NO_DIVISION)
        __rpow__ = _refusal("an exponent must be a number")
        __setitem__ = _refusal(mistakes.NO_ASSIGNMENT)
        __reduce__ = _refusal(mistakes.NO_PICKLE)


class Condition(Expression):
    """An array of bits: variables, comparisons, or logic on those. As a number it is 0 or 1.

    Combine conditions with `&`, `|`, `^` and `~`, and along an axis with `all` and `any`.
    """

    # One that was mixed with constants, as by np.triu, has no `_literals` until `as_condition` compares it.
    __slots__ = ()

    def __rsub__(self, other: object) -> Expression:
        """As a negation, 1 - x does not double the terms of a product."""
        is_negation = type(other) is int and other == 1 and self._literals is not None
        return ~self if is_negation else super().__rsub__(other)


Operand: TypeAlias = Expression | Numbers | float


def broadcast(*shapes: Shape) -> Shape:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ModellingError(
            f"the shapes {listed} do not match: from the right, sizes must be equal or 1; "
            "x[:, None] adds an axis"
        ) from None


def _check_broadcast(operands: Sequence[Expression], size: int) -> None:
    """Refuse operands that, each repeated to that size, would have too many terms."""
    if size and len(operands) * size > sum(each.size for each in operands):
        sizes.check_terms(sum(len(each._table.numbers) * (size // each.size) for each in operands))
        sizes.check_elements(len(operands) * size)


def _check_power(base: TermTable, exponent: int) -> None:
    """The longest sum stands for all that are as long."""
    if len(base.numbers) ** exponent <= _SAFE:
        return
    base = base.collected()
    lengths = base.lengths
    longest = base.take(np.array([lengths.argmax()]))
    products = [factors for factors, _ in longest.products()]
    sizes.check_power(products, exponent, int((lengths == len(products)).sum()))


def _check_product(left: Expression, right: Expression | Numbers, numbers: Numbers, size: int) -> None:
    """Refuse by the number of elements that will have a term. The tables count the terms themselves."""
    if size <= _SAFE or size <= max(left.size, np.size(right)):
        return
    if left._table.lengths.all():
        if not isinstance(right, Expression):
            sizes.check_terms(int(np.count_nonzero(numbers)) * (size // numbers.size))
        elif right._table.lengths.all():
            sizes.check_terms(size)
    sizes.check_elements(size, _BYTES_A_PRODUCT)


def product(
    left: Expression, ours: Offsets, right: Expression | Numbers, theirs: Numbers, shape: Shape
) -> Expression:
    """Of the elements that two arrays of indices choose. For numbers, `theirs` are the numbers themselves."""
    _check_product(left, right, theirs, math.prod(shape))
    ours = np.broadcast_to(ours, shape)
    theirs = np.broadcast_to(theirs, shape)
    if not isinstance(right, Expression):
        result = Expression._of_table(left._table.weighted(ours, theirs), shape, left._owners)
        return result._descended(left._lineage_at(result.size))
    table = left._table.times(ours.ravel(), right._table, theirs.ravel())
    result = Expression._of_table(table, shape, joined(left._owners, right._owners))
    return result._descended(_lineage_of_product(left, right, result.size))


def _lineage_of_product(left: Expression, right: Expression, size: int) -> Lineage | None:
    """Multiplying two sums merges their like terms, so the product starts afresh."""
    if left._terms > left.size and right._terms > right.size:
        return None
    return combined(left._lineage_at(size), right._lineage_at(size))


def _connected(left: object, right: object, is_xor: bool) -> Condition:
    """The AND, or the XOR, element by element."""
    a = as_condition(left)
    b = as_condition(right)
    if a.shape or b.shape:
        shape = broadcast(a.shape, b.shape)
        sizes.check_elements(math.prod(shape))
        operands = np.empty((*shape, 2), np.int64)
        operands[..., 0] = a._literal_array
        operands[..., 1] = b._literal_array
    else:
        operands = np.array([a._literals, b._literals], np.int64)
    family = Connective(operands, is_xor, joined(a._owners, b._owners))
    return with_indexes(Condition._of_family(family), left, right)


def folded(value: object, axis: Axis, keepdims: bool = False, *, is_xor: bool) -> Condition:
    """The AND, or the XOR, along the axes."""
    lines, shape = as_condition(value)._along(axis, keepdims)
    length = lines.shape[1]
    if not length:
        return as_condition(np.full(shape, not is_xor))
    operands = lines._literal_array.reshape(*shape, length)
    return with_loose_indexes(Condition._of_family(Connective(operands, is_xor, lines._owners)), value)


def _with_mask(operation: Operation, left: object, right: object) -> Expression:
    """The result is a MaskedExpression, which stands in for an Expression until it is summed."""
    return cast(Expression, calculated(operation, left, right))


def _hides_elements(value: object) -> bool:
    """NumPy drops the masks of arrays in a list, at any depth."""
    if isinstance(value, list | tuple):
        return any(_hides_elements(each) for each in value if type(each) not in _NUMBERS)
    return is_masked(value)


def operand(value: object) -> Operand:
    """What the user gave, as an Expression without keys, a Python number, or an array of Numbers."""
    if type(value) is int or type(value) is float:
        return value
    if isinstance(value, Expression):
        return value._plain if value._axes else value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.integer):
        return int(value)
    if isinstance(value, Iterator | ValuesView):
        value = list(value)
    if _hides_elements(value):
        raise ModellingError(mistakes.NO_MASK)
    if isinstance(value, list | tuple) and any(isinstance(each, Expression) for each in value):
        return stacked(list(map(as_expression, value)))
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)  # SciPy's are sparse
    if array.dtype == object and any(isinstance(each, Expression) for each in array.flat):
        return stacked(list(map(as_expression, array.flat))).reshape(array.shape)
    if array.dtype.kind not in "biuf" and not all(isinstance(each, Real | Decimal) for each in array.flat):
        raise ModellingError(f"expected real numbers or expressions, not {value!r:.60}")
    numbers = as_numbers(array)
    return numbers if numbers.ndim else cast(float, numbers.item())


def as_expression(value: object) -> Expression:
    given = operand(value)
    if isinstance(given, Expression):
        return given
    if isinstance(given, np.ndarray):
        return Expression._of_table(TermTable.of_constants(given.ravel()), given.shape, None)
    return Expression._single([((), given)] if given else [], None)


def as_condition(value: object) -> Condition:
    """A Condition that has literals. Constants become comparisons, so nothing else needs to know them."""
    given = operand(value)
    if isinstance(given, Condition):
        return given if given._literals is not None else given >= 1
    if isinstance(given, Expression) or not np.isin(given, (0, 1)).all():
        raise ModellingError(mistakes.NO_CONDITION.format(repr(value)[:60]))
    return as_expression(given) >= 1


def gathered(parts: Sequence[Expression], chosen: Offsets) -> Expression:
    """The chosen elements of all the parts, counted from 1. Index 0 is the number 0."""
    sizes.check_elements(chosen.size)
    owners = tuple(each._owners for each in parts)
    are_alike = len(set(map(type, parts))) == 1
    if are_alike and chosen.all() and all(each._literals is not None for each in parts):
        literals = np.concatenate([each._literal_array.ravel() for each in parts])
        return parts[0]._of_literals(literals[chosen - 1], owners)
    table = table_of([[], *(each._contents for each in parts)]).take(chosen.ravel())
    lineage = reduce(combined, (each._lineage for each in parts), None)
    if chosen.size > sum(each.size for each in parts):
        lineage = copied(lineage)
    return chosen_among(parts, Expression._of_table(table, chosen.shape, owners)._descended(lineage))


def chosen_among(parts: Sequence[Expression], fresh: Expression) -> Expression:
    """What is chosen among conditions, and among the constants 0 and 1, is a Condition."""
    others = [each for each in parts if not isinstance(each, Condition)]
    if len(others) == len(parts) or any(each._owners is not None for each in others):
        return fresh
    constants = table_of(each._contents for each in others)
    are_bits = (constants.numbers == 1).all() and (constants.lengths < 2).all()
    return Condition._like(fresh) if are_bits else fresh


def stacked(parts: Sequence[Expression]) -> Expression:
    """The parts along a new first axis."""
    shapes = {each.shape for each in parts}
    if len(shapes) > 1:
        listed = " and ".join(map(str, sorted(shapes)))
        raise ModellingError(f"expressions of the shapes {listed} make no array")
    shape = (len(parts), *shapes.pop())
    size = math.prod(shape)
    sizes.check_elements(size)
    return gathered(parts, np.arange(1, size + 1).reshape(shape))
