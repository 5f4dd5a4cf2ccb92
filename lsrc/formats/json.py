"""JSON, at every level. docs/formats.md lists the keys."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import LsrcError
from ..ir import (
    LEVELS,
    Builder,
    Circuit,
    Clauses,
    Constraint,
    Constraints,
    Definitions,
    Gate,
    Gates,
    Layer,
    Module,
    Polynomial,
    Pubo,
    Sat,
    Terms,
    Variables,
)
from ..ir.precision import kept
from ..ir.printer import VERSION, Piece, gate_runs, name_lines, new_flags, runs, version_of
from ..kernels import render
from ..limits import MAX_VARIABLES
from ..source import Source
from .shapes import (
    Misfit,
    a_boolean,
    a_coefficient,
    a_list,
    a_number,
    a_string,
    an_integer,
    at_key,
    between,
    each_of,
    load,
    offset_of,
    record,
    such,
)


def write(module: Module) -> Iterator[Piece]:
    variables = module.variables
    positions = render.Words(("", range(len(variables)), ""))
    head = {"format": "lsrc", "version": version_of(module), "level": module.level, "name": module.name}
    head |= dict.fromkeys(new_flags(module), True)
    yield json.dumps(head)[:-1]
    names = variables.words(lambda name: json.dumps(name)[1:-1])
    yield from _array("variables", name_lines(names, len(variables), ',\n"', '", "', '"'))
    yield f',\n"inputs": {variables.inputs}'
    yield f', "negated": {json.dumps(module.negated)}, "fixed": {json.dumps(sorted(variables.fixed.items()))}'
    yield from _array("definitions", _definitions(variables.definitions))
    if isinstance(module, Sat):
        clauses = module.clauses
        rows = (
            zip(part.tuples(), part.numbers.tolist(), part.hard.tolist(), strict=True)
            for part in clauses.chunks()
        )
        yield from _array("clauses", map(_lines, rows))
    if isinstance(module, Polynomial | Circuit):
        yield f',\n"offset": {kept(module.offset) + 0!r}'
    if isinstance(module, Polynomial):
        layout: dict[str, Any] = {
            "first": ",\n[[",
            "between": ", ",
            "negation": "",
            "end": "]",
            "number_last": True,
        }
        parts = (
            partial(render.rows, part.offsets, part.literals, numbers, positions, speller, **layout)
            for part in module.terms.chunks()
            for numbers, speller in [part.spelling("], {!r}".format)]
        )
        yield from _array("terms", parts)
    if isinstance(module, Pubo) and module.constraints:
        yield from _array("constraints", [_lines([c.terms, c.relation, c.bound] for c in module.constraints)])
    if isinstance(module, Circuit):
        yield from _write_circuit(module)
    yield "}\n"


def _write_circuit(module: Circuit) -> Iterator[Piece]:
    def as_list(gate: Gate) -> list[Any]:
        return [gate.name, *[gate.coefficient] * (gate.name == "rz"), *gate.qubits]

    settings = {"scale": module.scale, "measure": module.measure, "layers": module.layers}
    yield ", " + json.dumps(settings | ({"scratch": module.scratch} if module.scratch else {}))[1:-1]
    qubits, rz = render.Words(("", range(module.width), "")), ',\n["rz", {!r}, '.format
    forms: dict[str, Any] = {"cx": ',\n["cx", ', "between": ", ", "end": "]"}
    parts = (
        _lines(map(as_list, part))
        if has_ands
        else partial(render.gates, *next(part.chunks()), qubits, rz, **forms)
        for part, has_ands in gate_runs(module.gates)
    )
    yield from _array("gates", parts)


def _lines(values: Iterable[Any]) -> str:
    return "".join(f",\n{json.dumps(value)}" for value in values)


def _array(key: str, parts: Iterable[Piece]) -> Iterator[Piece]:
    """An array from parts in which a comma leads every element."""
    yield f',\n"{key}": ['
    parts = iter(parts)
    if (first := next(parts, None)) is not None:
        yield first[1:] if isinstance(first, str) else lambda: first()[1:]
    yield from parts
    yield "]"


def _definitions(definitions: Definitions) -> Iterator[Piece]:
    for stretch, products in runs(definitions.are_products()):
        part = definitions[stretch]
        if products:
            yield "".join(f',\n{{"and": {list(literals)}}}' for literals in part.terms.tuples())
            continue
        terms, starts = list(part.terms), part.starts.tolist()
        yield _lines(
            {"bit": place, "of": width, "sum": terms[starts[i] : starts[i + 1]]} if width else None
            for i, (place, width) in enumerate(zip(part.places.tolist(), part.widths.tolist(), strict=True))
        )


def read(source: Source) -> Module:
    document = load(source)
    try:
        module = _module(such("an object", lambda value: type(value) is dict)(document))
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
    at_key(
        document,
        "version",
        such(
            f"from 1 to {VERSION}, the versions that this lsrc reads",
            lambda value: value in range(1, VERSION + 1),
        ),
    )
    level = at_key(
        document, "level", such(f"one of {', '.join(LEVELS)}", lambda value: value in list(LEVELS))
    )
    variables = _variables(document)
    count = len(variables)
    literals = each_of(between(-count, count - 1))
    relation = such('">=", "<=" or "="', lambda value: value in (">=", "<=", "="))
    constraint = record(
        "[terms, relation, bound]",
        each_of(record("[literals, integer]", literals, an_integer)),
        relation,
        an_integer,
    )
    start = Pubo(
        variables=variables,
        terms=Terms.of(),
        name=at_key(document, "name", a_string, ""),
        negated=at_key(document, "negated", a_boolean, False),
        rounded=at_key(document, "rounded", a_boolean, False),
        offset=at_key(document, "offset", a_number if level == "circuit" else a_coefficient, 0),
        constraints=Constraints.of(
            Constraint(*each) for each in at_key(document, "constraints", each_of(constraint), [])
        ),
    )
    if level == "circuit":
        return _circuit(document, start)
    builder = Builder(start)
    if level == "sat":
        at_key(document, "offset", such("0: a constant cost is an empty clause", lambda value: value == 0), 0)
        clauses = at_key(
            document,
            "clauses",
            each_of(record("[literals, weight, hard]", literals, a_coefficient, a_boolean)),
        )
        builder.add_clauses(Clauses.of(*zip(*clauses, strict=True)))
        module = builder.build(Sat)
        return replace(module, maxsat=at_key(document, "maxsat", a_boolean, False) or module.maxsat)
    builder.add_terms(at_key(document, "terms", partial(_terms, low=0, high=count - 1)))
    return builder.build(LEVELS[level])


def _terms(value: Any, low: int, high: int) -> Terms:
    def plain(term: Any) -> bool:
        if (
            type(term) is not list
            or len(term) != 2
            or type(term[0]) is not list
            or type(term[1]) is not float
        ):
            return False
        return math.isfinite(term[1]) and all(type(each) is int and low <= each <= high for each in term[0])

    term = record("[positions, coefficient]", each_of(between(low, high)), a_coefficient)
    terms = value if all(map(plain, a_list(value))) else each_of(term)(value)
    return Terms.of(*zip(*terms, strict=True))


def _variables(document: dict[str, Any]) -> Variables:
    names = at_key(document, "variables", each_of(a_string))
    at_key(document, "variables", such("distinct names", lambda _: len(set(names)) == len(names)))
    inputs = at_key(document, "inputs", between(0, len(names)), len(names))
    added = len(names) - inputs
    listed = such(f"a list of {added} definitions", lambda value: type(value) is list and len(value) == added)
    parts = at_key(
        document,
        "definitions",
        lambda value: each_of(partial(_definition, len(names)))(listed(value)),
        [None] * added,
    )
    definitions = Definitions(
        np.cumsum([0, *(len(terms) for terms, _, _ in parts)]),
        Terms.of(*zip(*(term for terms, _, _ in parts for term in terms), strict=True)),
        np.array([place for _, place, _ in parts]),
        np.array([width for _, _, width in parts]),
    )
    fixed = at_key(
        document, "fixed", each_of(record("[position, bit]", between(0, inputs - 1), between(0, 1))), []
    )
    return Variables(inputs, tuple(names[:inputs]), definitions, {}, dict(fixed)).named(names[inputs:])


def _definition(count: int, value: Any) -> tuple[list[Any], int, int]:
    if value is None:
        return [], 0, 0
    such("null or an object", lambda each: type(each) is dict)(value)
    if "and" in value:
        return [(at_key(value, "and", each_of(between(-count, count - 1))), 1.0)], 0, 1
    width = at_key(value, "of", between(1, 1023))
    terms = at_key(value, "sum", partial(_terms, low=-count, high=count - 1))
    return list(terms), at_key(value, "bit", between(0, width - 1)), width


def _circuit(document: dict[str, Any], start: Pubo) -> Circuit:
    scratch = at_key(document, "scratch", between(0, MAX_VARIABLES), 0)
    width = len(start.variables) + scratch
    qubit, operand = between(0, width - 1), between(-width, width - 1)
    cx = record(
        '["cx", control, target]',
        such('"cx", "rz", "and" or "unand"', lambda name: name == "cx"),
        qubit,
        qubit,
    )
    rz = record('["rz", coefficient, target]', a_string, a_number, qubit)
    conjunction = record("[name, operand, operand, target]", a_string, operand, operand, qubit)

    def gate(value: Any) -> Gate:
        if a_list(value)[:1] == ["rz"]:
            name, coefficient, target = rz(value)
            return Gate(name, (target,), coefficient)
        name, *qubits = (conjunction if value[:1] in (["and"], ["unand"]) else cx)(value)
        return Gate(name, tuple(qubits))

    def angle(value: Any) -> float | str:
        return value if type(value) is str else a_number(value)

    return start.to(
        Circuit,
        gates=Gates.of(at_key(document, "gates", each_of(gate))),
        scratch=scratch,
        layers=tuple(
            Layer(*each)
            for each in at_key(document, "layers", each_of(record("[gamma, beta]", angle, angle)))
        ),
        scale=at_key(document, "scale", a_number, 1),
        measure=at_key(document, "measure", a_boolean, True),
    )
