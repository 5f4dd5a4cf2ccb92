"""Write lsrc's JSON, at every level. docs/ir.md lists the keys."""

import json
import math
from collections.abc import Iterable, Iterator

from ..ir import Circuit, Clauses, Constraint, Definitions, Gate, Model, Module, Polynomial, Pubo, Sat
from ..ir.chains import chains_of
from ..ir.reals import Bound, spelled
from ..ir.steps import REPAIR, Step, WayBack
from ..kernels import render
from ..support.precision import NO_BOUND, float_if_lossless
from .ir_text.printer import (
    Piece,
    gate_lines,
    name_lines,
    new_flags,
    row_lines,
    runs,
    stored_qubit,
    version_of,
)


def write(module: Module) -> Iterator[Piece]:
    yield json.dumps(_head(module)).removesuffix("}")
    yield from _write_variables(module)
    if isinstance(module, Model):
        yield from _write_model(module)
    if isinstance(module, Sat | Model):
        yield from _array("clauses", (_lines(_clauses(part)) for part in module.clauses.chunks()))
    if isinstance(module, Polynomial | Circuit | Model):
        yield f',\n"offset": {float_if_lossless(module.offset) + 0!r}'
    if isinstance(module, Polynomial):
        positions = render.Words(("", range(len(module.variables)), ""))
        layout = {"first": ",\n[[", "between": ", ", "negation": "", "end": "]", "number_last": True}
        yield from _array("terms", row_lines(module.terms, positions, "], {!r}".format, **layout))
    if isinstance(module, Pubo | Model) and module.constraints:
        yield from _array("constraints", [_lines(map(_constraint, module.constraints))])
    if isinstance(module, Circuit):
        yield from _write_circuit(module)
    yield "}\n"


def _head(module: Module) -> dict[str, object]:
    head = {"format": "lsrc", "version": version_of(module), "level": module.level, "name": module.name}
    head |= dict.fromkeys(new_flags(module), True)
    if module.guarantee != "exact":
        head["guarantee"] = module.guarantee
    return head


def _write_variables(module: Module) -> Iterator[Piece]:
    chains = chains_of(module)
    variables = module.variables if chains is None else chains.logical
    names = variables.words(lambda name: json.dumps(name)[1:-1])
    yield from _array("variables", name_lines(names, len(variables), ',\n"', '", "', '"'))
    yield f',\n"inputs": {variables.inputs}'
    yield f', "negated": {json.dumps(module.negated)}, "fixed": {json.dumps(sorted(variables.fixed.items()))}'
    yield from _array("definitions", _definitions(variables.definitions))
    if variables.way_back:
        yield from _write_way_back(variables.way_back, variables.slot_names[variables.inputs :])
    if chains is not None:
        yield from _array("chains", [_lines(list(map(stored_qubit, chain)) for chain in chains.lists())])
        yield f',\n"scale": {chains.scale!r}'


def _noted(*fields: object, **notes: object) -> list[object]:
    """The fields, and then an object of those notes that are set, if any is."""
    notes = {key: value for key, value in notes.items() if value}
    return [*fields, notes] if notes else list(fields)


def _constraint(row: Constraint) -> list[object]:
    return _noted(row.terms, row.relation, row.bound, within=row.tolerance, name=row.name)


def _clauses(clauses: Clauses) -> Iterable[object]:
    rows = zip(clauses.tuples(), clauses.numbers.tolist(), clauses.hard.tolist(), strict=True)
    if clauses.names is None:
        return rows
    return (_noted(*row, name=name) for row, name in zip(rows, clauses.names, strict=True))


def _write_model(module: Model) -> Iterator[Piece]:
    integers = (
        [v, *(bound if abs(bound) < NO_BOUND else None for bound in bounds)]
        for v, bounds in sorted(module.integers.items())
    )
    yield from _array("integers", [_lines(integers)])
    terms = zip(module.terms.tuples(), module.terms.numbers.tolist(), strict=True)
    yield from _array("terms", [_lines(terms)])
    excesses = module.excesses
    soft_rows = map(_constraint, excesses.rows)
    # The keys of version 3 are left out where they are empty, so that the file may keep an earlier version.
    optional: dict[str, Iterable[object]] = {
        "reals": ([v, *map(_exact, real)] for v, real in sorted(module.reals.items())),
        "spins": sorted(module.spins),
        "comparisons": map(_constraint, module.comparisons),
        "excesses": zip(soft_rows, excesses.weights.tolist(), excesses.powers.tolist(), strict=True),
    }
    for key, values in optional.items():
        if lines := _lines(values):
            yield from _array(key, [lines])


def _write_way_back(way_back: WayBack, removed: list[str]) -> Iterator[Piece]:
    yield f',\n"removed": {json.dumps(removed)},\n"answers": {way_back.answers.tolist()}'
    yield from _array("steps", [_lines(map(_step, way_back.steps))])


def _step(step: Step) -> dict[str, object]:
    if step.target == REPAIR:
        return {"repair": step.terms[0][0]}
    if step.relation:
        return {"set": step.target, "sum": step.terms, "real": step.relation}
    return {"set": step.target, "sum": step.terms, "range": [step.low, step.high]}


def _exact(bound: Bound) -> object:
    """Null, a number, or a ratio as a string."""
    if math.isinf(bound):
        return None
    text = spelled(bound)
    return text if "/" in text else json.loads(text)


def _gate_line(gate: Gate) -> str:
    if gate.name == "rz":
        return ",\n" + json.dumps([gate.name, gate.coefficient, *gate.qubits])
    return ",\n" + json.dumps([gate.name, *gate.qubits])


def _write_circuit(module: Circuit) -> Iterator[Piece]:
    settings: dict[str, object] = {"scale": module.scale, "measure": module.measure, "layers": module.layers}
    if module.device:
        settings["device"] = {"qubits": module.width, "edges": module.device.edges.tolist()}
        settings["placement"] = module.homes.tolist()
    if blocks := module.blocks:
        settings["blocks"] = {"chances": blocks.chances.tolist(), "groups": list(blocks.groups.tuples())}
    if module.scratch:
        settings["scratch"] = module.scratch
    yield ", " + json.dumps(settings)[1:-1]
    qubits = render.Words(("", range(module.width), ""))
    rz = ',\n["rz", {!r}, '.format
    form = {"cx": ',\n["cx", ', "between": ", ", "end": "]"}
    yield from _array("gates", gate_lines(module.gates, qubits, _gate_line, rz, **form))


def _lines(values: Iterable[object]) -> str:
    return "".join(f",\n{json.dumps(value)}" for value in values)


def _array(key: str, parts: Iterable[Piece]) -> Iterator[Piece]:
    """An array from parts in which a comma leads every element."""
    yield f',\n"{key}": ['
    parts = iter(parts)
    first = next(parts, None)
    if isinstance(first, str):
        yield first[1:]
    elif first is not None:
        yield lambda: first()[1:]
    yield from parts
    yield "]"


def _definitions(definitions: Definitions) -> Iterator[Piece]:
    for stretch, products in runs(definitions.are_products()):
        part = definitions[stretch]
        if products:
            yield "".join(f',\n{{"and": {list(literals)}}}' for literals in part.terms.tuples())
            continue
        terms = list(zip(part.terms.tuples(), part.terms.coefficients.tolist(), strict=True))
        starts = part.starts.tolist()
        yield _lines(
            {"bit": place, "of": width, "sum": terms[starts[i] : starts[i + 1]]} if width else None
            for i, (place, width) in enumerate(zip(part.places.tolist(), part.widths.tolist(), strict=True))
        )
