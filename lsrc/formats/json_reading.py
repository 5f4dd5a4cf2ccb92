"""Read lsrc's JSON, at every level. docs/ir.md lists the keys.

Each long list is read in one of two ways, with the same result. If it fits its pattern in `_TABLES`, a kernel
has split it into `Columns`, which are checked as arrays. If it does not, or the check fails, its values are
converted singly, which finds the place of the fault.
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ir import LEVELS, Blocks, Builder, Circuit, Device, Gate, Gates, Layer, Model, Module, Pubo, Sat
from ..ir.chains import Chains
from ..ir.constraints import RELATIONS, SIGNS, Constraint, Constraints
from ..ir.excesses import Excesses
from ..ir.names import rule_names
from ..ir.reals import Bound, Real, bound_of
from ..ir.rows import Clauses, Rows, Terms, offsets_of
from ..ir.steps import REAL, REPAIR, Step, Steps, WayBack
from ..ir.variables import WIDEST, Definitions, Variables
from ..kernels.arrays import Integers, Mask, Offsets
from ..support.errors import LsrcError
from ..support.limits import MAX_DEVICE, MAX_VARIABLES
from ..support.precision import NO_BOUND
from ..support.source import Source
from .ir_text.chains import loaded_qubit
from .ir_text.printer import VERSION
from .shapes import (
    Columns,
    Misfit,
    a_boolean,
    a_coefficient,
    a_list,
    a_number,
    a_string,
    an_integer,
    an_object,
    at_key,
    between,
    each_of,
    load,
    offset_of,
    record,
    such,
)
from .tuples import TUPLE

_RATIO = re.compile(r"-?[0-9]{1,400}/[0-9]{1,400}")
_WITH_CHAINS = ("pubo", "qubo", "ising")
_TERMS = [([int], float)]
_TABLES = {
    "variables": [str],
    "definitions": [{"and": [int], "bit": int, "of": int, "sum": _TERMS}],
    "removed": [str],
    "answers": [int],
    "steps": [{"repair": [int], "set": int, "sum": _TERMS, "range": (int, int)}],
    "integers": [(int, int, int)],
    "terms": _TERMS,
    "clauses": [([int], float, bool, {"name": str})],
    "constraints": [([([int], int)], str, int, {"within": int, "name": str})],
}


class _Definition(NamedTuple):
    """An added variable: one bit of a sum. A width of 0 leaves it undefined."""

    terms: list[Any]
    place: int
    width: int


def read(source: Source) -> Module:
    document = load(source, _TABLES)
    if type(document) is dict and document and all(map(TUPLE.fullmatch, document)):
        raise source.error(
            0,
            "this object of tuples does not say whether its variables are bits or spins; "
            "give --input-format=json-bits or --input-format=json-spins",
            1,
        )
    try:
        module = _module(an_object(document))
        module.check()
    except Misfit as misfit:
        where = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in misfit.path)
        message = f"{where.lstrip('.') or 'the document'} must be {misfit.wanted}"
        raise source.error(offset_of(source.text, misfit.path), message) from None
    except LsrcError as error:
        raise source.error(0, error.message, 1) from None
    return module


def _module(document: dict[str, Any]) -> Module:
    at_key(document, "format", such('"lsrc"', lambda value: value == "lsrc"))
    versions = f"from 1 to {VERSION}, the versions that this lsrc reads"
    at_key(document, "version", such(versions, lambda value: value in range(1, VERSION + 1)))
    level = at_key(document, "level", such(f"one of {', '.join(LEVELS)}", lambda name: name in [*LEVELS]))
    variables = _variables(document)
    if "chains" in document:
        at_key(
            document, "level", such("pubo, qubo or ising beside chains", lambda name: name in _WITH_CHAINS)
        )
        variables = _chains(document, variables).variables()
    count = len(variables)
    start = Pubo(
        variables=variables,
        terms=Terms.of(),
        name=at_key(document, "name", a_string, ""),
        negated=at_key(document, "negated", a_boolean, False),
        guarantee=at_key(document, "guarantee", a_string, "exact"),
        infeasible=at_key(document, "infeasible", a_boolean, False),
        rounded=at_key(document, "rounded", a_boolean, False),
        offset=at_key(document, "offset", a_number if level == "circuit" else a_coefficient, 0),
        constraints=at_key(document, "constraints", partial(_constraints, count), []),
    )
    if level == "circuit":
        return _circuit(document, start)
    if level == "model":
        return _model(document, start)
    builder = Builder(start)
    if level == "sat":
        at_key(document, "offset", such("0: a constant cost is an empty clause", lambda value: value == 0), 0)
        builder.add_clauses(at_key(document, "clauses", partial(_clauses, count)))
        module = builder.build(Sat)
        return replace(module, maxsat=at_key(document, "maxsat", a_boolean, False) or module.maxsat)
    builder.add_terms(at_key(document, "terms", partial(_terms, low=0, high=count - 1)))
    return builder.build(LEVELS[level])


def _literals(variables: int) -> Callable[[Any], list[int]]:
    return each_of(between(-variables, variables - 1))


def _within(values: Integers, low: int, high: int) -> bool:
    return bool(((values >= low) & (values <= high)).all())


def _filled(column: tuple[Mask, Any], missing: object) -> NDArray[Any]:
    """A value for each object of a table, from those that have a key."""
    given, values = column
    result = np.full(len(given), missing, getattr(values, "dtype", object))
    result[given] = values
    return result


def _order_of(kinds: Integers) -> Offsets:
    """Where each item stands once those of each kind are together."""
    return np.argsort(np.argsort(kinds, kind="stable"))


def _or_null(convert: Callable[[Any], Any], meaning: Any) -> Callable[[Any], Any]:
    return lambda value: meaning if value is None else convert(value)


def _exact(value: object) -> Bound:
    """A number as the decimal that was written, or a ratio in a string."""
    if type(value) is not str:
        a_number(value)
        return Fraction(repr(value))
    try:
        return bound_of(value if _RATIO.fullmatch(value) else "")
    except ValueError:
        raise Misfit('a number, or a ratio such as "1/3"') from None


def _model(document: dict[str, Any], start: Pubo) -> Model:
    count = len(start.variables)
    low = _or_null(_exact, -math.inf)
    high = _or_null(_exact, math.inf)
    real = record("[position, low, high, step]", an_integer, low, high, _exact)
    excess = record("[constraint, weight, power]", partial(_constraint, count), a_number, between(1, 2))
    soft = at_key(document, "excesses", each_of(excess), [])
    rows = [row for row, _, _ in soft]
    weights = [weight for _, weight, _ in soft]
    powers = [power for _, _, power in soft]
    return start.to(
        Model,
        integers=at_key(document, "integers", _integers, []),
        reals={v: Real(*rest) for v, *rest in at_key(document, "reals", each_of(real), [])},
        spins=frozenset(at_key(document, "spins", each_of(between(0, count - 1)), [])),
        terms=at_key(document, "terms", partial(_terms, low=-count, high=count - 1), []),
        clauses=at_key(document, "clauses", partial(_clauses, count), []),
        constraints=start.constraints.substituted({}, count),
        comparisons=at_key(document, "comparisons", partial(_constraints, count), []).substituted({}, count),
        excesses=Excesses(Constraints.of(rows).substituted({}, count), np.array(weights), np.array(powers)),
    )


def _integers(value: object) -> dict[int, tuple[int, int]]:
    if type(value) is Columns:
        _, (positions, lows, highs) = value.columns
        if _are_bounds(lows) and _are_bounds(highs):
            return {v: (low, high) for v, low, high in np.column_stack([positions, lows, highs]).tolist()}
    bound = such("an integer within 2^53, or null", _is_bound)
    lower = _or_null(bound, -NO_BOUND)
    upper = _or_null(bound, NO_BOUND)
    integer = record("[position, low, high]", an_integer, lower, upper)
    return {v: (low, high) for v, low, high in each_of(integer)(value)}


def _clauses(count: int, value: object) -> Clauses:
    if type(value) is Columns:
        _, ((offsets, literals), weights, hard, [names]) = value.columns
        if _are_literals(literals, count):
            _, given_names = names
            return Clauses(offsets, literals, weights, hard).named(
                _filled(names, "") if given_names else None
            )
    fields = record("[literals, weight, hard]", _literals(count), a_coefficient, a_boolean)

    def clause(given: Any) -> tuple[tuple[Any, ...], str]:
        given, notes = _with_notes(given, 3, {"name": a_string})
        return fields(given), notes.get("name", "")

    found = each_of(clause)(value)
    return Clauses.of(*zip(*(row for row, _ in found), strict=True)).named([name for _, name in found])


def _constraints(count: int, value: object) -> Constraints:
    if type(value) is Columns:
        _, (sums, relations, bounds, (within, names)) = value.columns
        starts, ((offsets, literals), numbers) = sums
        _, tolerances = within
        if _are_literals(literals, count) and set(relations).issubset(SIGNS) and (tolerances >= 0).all():
            return Constraints(
                starts,
                Rows(offsets, literals),
                numbers,
                np.array(list(map(SIGNS.get, relations))),
                bounds,
                tolerances=_filled(within, 0),
                names=rule_names(_filled(names, "")),
            )
    return Constraints.of(each_of(partial(_constraint, count))(value))


def _constraint(count: int, value: object) -> Constraint:
    relation = such('">=", "<=" or "="', lambda each: each in RELATIONS)
    terms = each_of(record("[literals, integer]", _literals(count), an_integer))
    tolerance = such("a whole number from 0", _is_count)
    value, notes = _with_notes(value, 3, {"within": tolerance, "name": a_string})
    fields = record("[terms, relation, bound]", terms, relation, an_integer)(value)
    return Constraint(*fields, tolerance=notes.get("within", 0), name=notes.get("name", ""))


def _are_literals(values: Integers, count: int) -> bool:
    return _within(values, -count, count - 1)


def _are_bounds(values: Integers) -> bool:
    return _within(values, 1 - NO_BOUND, NO_BOUND - 1)


def _is_bound(value: object) -> bool:
    return type(value) is int and abs(value) < NO_BOUND


def _is_count(value: object) -> bool:
    return type(value) is int and value >= 0


def _with_notes(
    value: object, size: int, known: dict[str, Callable[[Any], Any]]
) -> tuple[Any, dict[str, Any]]:
    """A list of that size, and the object of notes that may follow in it."""
    if type(value) is not list or len(value) != size + 1:
        return value, {}
    wanted = f"an object with no keys but {', '.join(known)}"
    shaped = such(wanted, lambda notes: type(notes) is dict and notes.keys() <= known.keys())

    def converted(notes: object) -> dict[str, Any]:
        return {key: at_key(notes, key, known[key]) for key in shaped(notes)}

    return value[:size], at_key(value, size, converted)


def _terms(value: object, low: int, high: int) -> Terms:
    if type(value) is Columns:
        _, ((offsets, literals), numbers) = value.columns
        if _within(literals, low, high):
            return Terms(offsets, literals, numbers)
    term = record("[positions, coefficient]", each_of(between(low, high)), a_coefficient)
    return Terms.of(*zip(*each_of(term)(value), strict=True))


def _names(value: object) -> list[str]:
    if type(value) is Columns:
        _, names = value.columns
        return list(names)
    return each_of(a_string)(value)


def _variables(document: dict[str, Any]) -> Variables:
    names = at_key(document, "variables", _names)
    at_key(document, "variables", such("distinct names", lambda _: len(set(names)) == len(names)))
    inputs = at_key(document, "inputs", between(0, len(names)), len(names))
    added = len(names) - inputs
    definitions = at_key(document, "definitions", partial(_definitions, len(names), added), [None] * added)
    pair = record("[position, bit]", between(0, inputs - 1), between(0, 1))
    fixed = dict(at_key(document, "fixed", each_of(pair), []))
    way_back = _way_back(document, names[:inputs]) if "answers" in document else None
    return Variables(inputs, tuple(names[:inputs]), definitions, {}, fixed, way_back).named(names[inputs:])


def _chains(document: dict[str, Any], logical: Variables) -> Chains:
    qubit = such("a whole number from 0, or a name", lambda value: type(value) is str or _is_count(value))
    chains = at_key(document, "chains", each_of(each_of(qubit)))
    wanted = f"a list of {len(logical)} chains, none of them empty"
    at_key(document, "chains", such(wanted, lambda _: len(chains) == len(logical) and all(chains)))
    scale = at_key(document, "scale", such("a positive number", lambda value: a_number(value) > 0), 1)
    qubits = tuple(loaded_qubit(each) for chain in chains for each in chain)
    return Chains(logical, offsets_of([len(chain) for chain in chains]), qubits, float(scale))


def _way_back(document: dict[str, Any], inputs: list[str]) -> WayBack:
    removed = at_key(document, "removed", _names, [])
    count = len(inputs) + len(removed)
    at_key(document, "removed", such("new names", lambda _: len({*inputs, *removed}) == count))
    answers = at_key(document, "answers", partial(_answers, count))
    return WayBack(tuple(removed), answers, at_key(document, "steps", partial(_steps, count), []))


def _answers(count: int, value: object) -> Integers:
    if type(value) is Columns:
        slots: Integers = value.columns[1]
        if _within(slots, 0, count - 1):
            return slots
    return np.array(each_of(between(0, count - 1))(value))


def _steps(count: int, value: object) -> Steps:
    if type(value) is Columns:
        steps = _steps_in_bulk(count, value)
        if steps is not None:
            return steps
    slot = between(0, count - 1)
    bound = between(1 - NO_BOUND, NO_BOUND - 1)
    clause = _literals(count)
    total = each_of(record("[literals, integer]", _literals(count), a_number))
    relation = such('"=", ">=" or "<="', lambda each: each in [*REAL])
    span = record("[low, high]", bound, bound)

    def step(given: Any) -> Step:
        if "repair" in an_object(given):
            return Step(REPAIR, [(at_key(given, "repair", clause), 1)])
        terms = at_key(given, "sum", total)
        target = at_key(given, "set", slot)
        if "real" in given:
            return Step(target, terms, *REAL[at_key(given, "real", relation)])
        return Step(target, terms, *at_key(given, "range", span, [0, 1]))

    return Steps.of(each_of(step)(value))


def _steps_in_bulk(count: int, table: Columns) -> Steps | None:
    """The steps, if each is either a sound repair or a sound setting with its sum and its range."""
    _, (repair_key, set_key, sum_key, range_key) = table.columns
    has_repair, (clause_offsets, clause_literals) = repair_key
    has_set, targets = set_key
    has_sum, (starts, ((offsets, literals), numbers)) = sum_key
    has_range, (lows, highs) = range_key
    if not ((has_set == has_sum) & (has_set == has_range) & (has_set != has_repair)).all():
        return None
    if not (_are_literals(clause_literals, count) and _are_literals(literals, count)):
        return None
    if not (_are_bounds(lows) and _are_bounds(highs) and _within(targets, 0, count - 1)):
        return None
    repairs = Steps.repairs(Rows(clause_offsets, clause_literals))
    settings = Steps(targets, starts, Terms(offsets, literals, numbers), lows, highs)
    return Steps.join([repairs, settings])[_order_of(has_set)]


def _definitions(count: int, added: int, value: object) -> Definitions:
    if type(value) is Columns:
        definitions = _definitions_in_bulk(count, added, value)
        if definitions is not None:
            return definitions
        value = a_list(value)
    if type(value) is not list or len(value) != added:
        raise Misfit(f"a list of {added} definitions")
    parts = each_of(partial(_definition, count))(value)
    return Definitions(
        np.cumsum([0, *(len(part.terms) for part in parts)]),
        Terms.of(*zip(*(term for part in parts for term in part.terms), strict=True)),
        np.array([part.place for part in parts]),
        np.array([part.width for part in parts]),
    )


def _definitions_in_bulk(count: int, added: int, table: Columns) -> Definitions | None:
    """The definitions, if each is null, a sound product, or a sound bit of a sum."""
    _, (and_key, bit_key, of_key, sum_key) = table.columns
    has_and, (factor_offsets, factors) = and_key
    has_bit, places = bit_key
    has_of, widths = of_key
    has_sum, (starts, ((offsets, literals), numbers)) = sum_key
    if len(has_and) != added:
        return None
    if not ((has_bit == has_sum) & (has_of == has_sum) & ~(has_and & has_sum)).all():
        return None
    if not (_are_literals(factors, count) and _are_literals(literals, count)):
        return None
    if not ((places >= 0) & (places < widths) & (widths <= WIDEST)).all():
        return None
    zeros = np.zeros(added + 1 - has_and.sum() - has_sum.sum(), np.int64)
    undefined = Definitions(zeros, Terms.of(), zeros[1:], zeros[1:])
    products = Definitions.products(Rows(factor_offsets, factors))
    bits = Definitions(starts, Terms(offsets, literals, numbers), places, widths)
    kinds = has_and + 2 * has_sum  # 0, 1 and 2, in the order of the parts
    return Definitions.join([undefined, products, bits])[_order_of(kinds)]


def _definition(count: int, value: object) -> _Definition:
    if value is None:
        return _Definition([], 0, 0)
    if type(value) is not dict:
        raise Misfit("null or an object")
    if "and" in value:
        return _Definition([(at_key(value, "and", _literals(count)), 1.0)], 0, 1)
    width = at_key(value, "of", between(1, WIDEST))
    terms = at_key(value, "sum", partial(_terms, low=-count, high=count - 1))
    return _Definition(list(terms), at_key(value, "bit", between(0, width - 1)), width)


def _device(value: object) -> Device:
    qubits = at_key(an_object(value), "qubits", between(1, MAX_DEVICE))
    edge = record("[qubit, qubit]", between(0, qubits - 1), between(0, qubits - 1))
    return Device(qubits, np.array(at_key(value, "edges", each_of(edge))))


def _blocks(count: int, value: object) -> Blocks:
    probability = such("a chance from 0 to 1", lambda each: 0 <= a_number(each) <= 1)
    probabilities = at_key(an_object(value), "chances", each_of(probability))
    groups = at_key(value, "groups", each_of(each_of(between(0, count - 1))), [])
    return Blocks(np.array(probabilities), Rows.of(groups))


def _gates(width: int, value: object) -> Gates:
    qubit = between(0, width - 1)
    operand = between(-width, width - 1)
    # A gate of any unknown name is read as a CX, so that converter names the choices.
    known = such('"cx", "rz", "and" or "unand"', lambda name: name == "cx")
    cx = record('["cx", control, target]', known, qubit, qubit)
    rz = record('["rz", coefficient, target]', a_string, a_number, qubit)
    conjunction = record("[name, operand, operand, target]", a_string, operand, operand, qubit)

    def gate(given: object) -> Gate:
        head = a_list(given)[:1]
        if head == ["rz"]:
            name, coefficient, target = rz(given)
            return Gate(name, (target,), coefficient)
        convert = conjunction if head in (["and"], ["unand"]) else cx
        name, *qubits = convert(given)
        return Gate(name, tuple(qubits))

    return Gates.of(each_of(gate)(value))


def _angle(value: object) -> float | str:
    return value if type(value) is str else a_number(value)


def _circuit(document: dict[str, Any], start: Pubo) -> Circuit:
    count = len(start.variables)
    scratch = at_key(document, "scratch", between(0, MAX_VARIABLES), 0)
    device = at_key(document, "device", _device) if "device" in document else None
    width = device.qubits if device else count + scratch
    gates = at_key(document, "gates", partial(_gates, width))
    blocks = at_key(document, "blocks", partial(_blocks, count)) if "blocks" in document else None
    layer = record("[gamma, beta]", _angle, _angle)
    return start.to(
        Circuit,
        gates=gates,
        scratch=scratch,
        device=device,
        blocks=blocks,
        placement=tuple(at_key(document, "placement", each_of(between(0, width - 1)), [])),
        rzz=at_key(document, "rzz", a_boolean, False),
        layers=tuple(map(Layer._make, at_key(document, "layers", each_of(layer)))),
        scale=at_key(document, "scale", a_number, 1),
        measure=at_key(document, "measure", a_boolean, True),
    )
