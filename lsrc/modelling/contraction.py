"""Sums of products over axes: `@`, `dot`, `tensordot` and `einsum`, of which the last does the work.

NumPy's `einsum_path` chooses the order in which operands are contracted, two at a time. Each pair is aligned
so that the axes to be added up come last, which makes each sum a run of neighbours in the table of products.
"""

import math
import string
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.arrays import Indices
from .dispatch import Argument
from .expressions import Expression, Operand, as_expression, broadcast, operand, product
from .families import Shape
from .masks import is_masked
from .mistakes import ModellingError
from .tables import Numbers

_ELLIPSIS = "..."
_ANY_MEMORY = 2**62  # for einsum_path, which would otherwise avoid intermediate results above its inputs


class _Tensor(NamedTuple):
    value: Operand
    labels: str
    """A letter for each axis."""

    def aligned(self, order: str) -> Numbers:
        """Its indices, or its numbers, with an axis for each label of the order."""
        array = self.value._indices if isinstance(self.value, Expression) else np.asarray(self.value)
        own = "".join(label for label in order if label in self.labels)
        missing = [axis for axis, label in enumerate(order) if label not in self.labels]
        return np.expand_dims(np.einsum(f"{self.labels}->{own}", array), missing)


class _SparseMatrix(Protocol):
    """One of SciPy's. The arrays are there once it is in compressed columns."""

    shape: Shape
    nnz: int
    indptr: Indices
    indices: Indices
    data: Numbers

    def tocsc(self) -> "_SparseMatrix": ...


def _is_sparse(value: object) -> TypeGuard[_SparseMatrix]:
    return hasattr(value, "tocsc")


def _shape_of(value: Operand) -> Shape:
    return value.shape if isinstance(value, (Expression, np.ndarray)) else ()


def _listed(shapes: Sequence[Shape]) -> str:
    return " and ".join(map(str, shapes))


def einsum(subscripts: str, *given: object, optimize: object = None) -> Operand:
    if not isinstance(subscripts, str):
        raise ModellingError('np.einsum takes expressions only after subscripts such as "ij,j"')
    operands = list(map(operand, given))
    shapes = list(map(_shape_of, operands))
    labels, output = parsed(subscripts, shapes)
    stand_ins = [np.broadcast_to(0.0, shape) for shape in shapes]
    explicit = f"{','.join(labels)}->{output}"
    try:
        path, _ = np.einsum_path(explicit, *stand_ins, optimize=("greedy", _ANY_MEMORY))
    except ValueError:
        raise ModellingError(f"the shapes {_listed(shapes)} do not match in {subscripts!r}") from None
    tensors = list(map(_Tensor, operands, labels))
    for step in path[1:]:
        chosen = [tensors.pop(i) for i in sorted(step, reverse=True)]
        tensors.append(_contracted_in_pairs(chosen, tensors, output))
    return tensors[0].value


def parsed(subscripts: str, shapes: list[Shape]) -> tuple[list[str], str]:
    """The labels of each operand and of the result, with spare letters in place of `...`."""
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    spare = "".join(sorted(set(string.ascii_letters) - set(subscripts)))
    labels = inputs.split(",")
    most_elided = 0
    for i, shape in enumerate(shapes[: len(labels)]):
        if _ELLIPSIS in labels[i]:
            elided = max(len(shape) - len(labels[i]) + len(_ELLIPSIS), 0)
            labels[i] = labels[i].replace(_ELLIPSIS, spare[len(spare) - elided :])
            most_elided = max(most_elided, elided)
    if list(map(len, labels)) != list(map(len, shapes)):
        raise ModellingError(f"the subscripts {subscripts!r} do not fit the shapes {_listed(shapes)}")
    if not arrow:
        once = sorted(label for label, count in Counter(inputs).items() if count == 1 and label.isalpha())
        output = _ELLIPSIS + "".join(once)
    return labels, output.replace(_ELLIPSIS, spare[len(spare) - most_elided :])


def _contracted_in_pairs(pending: list[_Tensor], others: list[_Tensor], output: str) -> _Tensor:
    """One step of a path, which may name any number of tensors. Labels that are needed later are kept."""
    while True:
        pair = pending[:2]
        pending = pending[2:]
        kept = output
        if others or pending:
            needed = output + "".join(tensor.labels for tensor in (*others, *pending))
            own = "".join(tensor.labels for tensor in pair)
            kept = "".join(dict.fromkeys(label for label in own if label in needed))
        result = _Tensor(_contracted(pair, kept), kept)
        if not pending:
            return result
        pending.append(result)


def _contracted(tensors: list[_Tensor], kept: str) -> Operand:
    """Of one or two tensors: their products, added up over the labels that are not kept."""
    labels = [tensor.labels for tensor in tensors]
    first = tensors[0]
    second = tensors[1] if len(tensors) > 1 else _Tensor(1.0, "")
    if not isinstance(first.value, Expression):
        first, second = second, first
    if not isinstance(first.value, Expression):
        arrays = [np.asarray(tensor.value) for tensor in tensors]
        numbers: Numbers = np.einsum(f"{','.join(labels)}->{kept}", *arrays)
        return numbers

    order = "".join(dict.fromkeys(kept + "".join(labels)))
    ours = first.aligned(order)
    theirs = second.aligned(order)
    shape = broadcast(ours.shape, theirs.shape)
    factor = second.value if isinstance(second.value, Expression) else np.asarray(second.value)
    # The extra axis keeps even a single product in a table.
    products = product(first.value, ours[..., None], factor, theirs[..., None], (*shape, 1))
    kept_shape = shape[: len(kept)]
    table = products._table.grouped(math.prod(kept_shape))
    return Expression._of_table(table, kept_shape, products._owners)._summed(products._lineage)


def matmul(a: Argument, b: object) -> Operand:
    if _is_sparse(b) and a.shape[-1:] == b.shape[:1]:
        return _times_sparse(a, b.tocsc())
    left = operand(_skipping_masked(a))
    right = operand(_skipping_masked(b))
    left_shape = _shape_of(left)
    right_shape = _shape_of(right)
    if not (left_shape and right_shape) or left_shape[-1] != right_shape[_summed_axis(len(right_shape))]:
        raise ModellingError(
            f"the shapes {left_shape} and {right_shape} do not match for @: the rows of the first must be as "
            "long as the columns of the second; .T transposes"
        )
    return einsum(subscripts_of_matmul(len(left_shape), len(right_shape)), left, right)


def subscripts_of_matmul(left_ndim: int, right_ndim: int) -> str:
    if left_ndim == 1:
        return "j,j->..." if right_ndim == 1 else "j,...jk->...k"
    return "...ij,j->...i" if right_ndim == 1 else "...ij,...jk->...ik"


def _summed_axis(ndim: int) -> int:
    """The axis of the second operand of `@` or `dot` that is added up."""
    return -1 if ndim == 1 else -2


def _skipping_masked(factors: object) -> object:
    """A sum of products skips the masked ones, as np.ma.dot does."""
    return factors.filled(0) if is_masked(factors) else factors


def _times_sparse(a: Expression, matrix: _SparseMatrix) -> Expression:
    terms = a[..., matrix.indices] * matrix.data
    cuts = np.arange(math.prod(a.shape[:-1]))[:, None] * matrix.nnz + matrix.indptr[:-1]
    table = terms._table.cut(np.append(cuts, terms.size))
    return Expression._of_table(table, (*a.shape[:-1], matrix.shape[1]), a._owners)._summed(terms._lineage)


def tensordot(a: object, b: object, axes: int | Sequence[ArrayLike] = 2) -> Operand:
    left = as_expression(a)
    right = as_expression(b)
    return einsum(subscripts_of_tensordot(left.ndim, right.ndim, axes), left, right)


def subscripts_of_tensordot(left_ndim: int, right_ndim: int, axes: int | Sequence[ArrayLike]) -> str:
    if isinstance(axes, int):
        axes = [range(left_ndim - axes, left_ndim), range(axes)]
    left_axes, right_axes = (np.atleast_1d(each) for each in axes)
    left_labels = string.ascii_lowercase[:left_ndim]
    right_labels = list(string.ascii_uppercase[:right_ndim])
    for i, j in zip(left_axes, right_axes, strict=True):
        right_labels[j] = left_labels[i]
    shared = set(left_labels) & set(right_labels)
    kept = [label for label in (*left_labels, *right_labels) if label not in shared]
    return f"{left_labels},{''.join(right_labels)}->{''.join(kept)}"


def dot(a: object, b: object) -> Operand:
    left = as_expression(_skipping_masked(a))
    right = as_expression(_skipping_masked(b))
    if not (left.ndim and right.ndim):
        return tensordot(left, right, 0)
    return tensordot(left, right, (-1, _summed_axis(right.ndim)))
