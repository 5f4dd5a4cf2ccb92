"""Write a module as IR text.

The text comes as pieces, so that a large module is never held as one string and threads can share the work.
The kernel `render` lays out the long tables. Every number is spelled so that it reads back as the same value.
"""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ...analysis.views import clauses_of, constraints_of
from ...ir.chains import Chains, chains_of
from ...ir.circuits.blocks import Blocks
from ...ir.circuits.circuit import Circuit
from ...ir.circuits.gates import Gate, Gates
from ...ir.constraints import RELATIONS, Constraints
from ...ir.excesses import POWERS, Excesses
from ...ir.model import Model
from ...ir.modules import Module, Polynomial, Sat
from ...ir.names import quote
from ...ir.reals import Bound, Real, spelled
from ...ir.rows import Clauses, Rows, Terms
from ...ir.steps import REPAIR, WayBack
from ...ir.variables import Variables
from ...kernels import render
from ...kernels.arrays import Mask, Offsets
from ...support.precision import EXACT_BELOW, NO_BOUND, spell

VERSION = 4
"""The latest version of the IR and of its JSON. A module is written in the lowest that holds it."""
_BARE_LABEL = re.compile(r"[A-Za-z_]\w*(?:\[\w+(?:,\w+)*\])*", re.ASCII)
_NAMES_A_LINE = 16
_CHUNK = 1 << 16

Piece = str | Callable[[], bytes]
"""A part of a file: text, or work that yields UTF-8 and may run on another thread."""
Names = render.Words | list[str] | Mapping[int, str]


def encode(piece: Piece) -> bytes:
    return piece.encode() if isinstance(piece, str) else piece()


def to_text(pieces: Iterable[Piece]) -> str:
    return b"".join(map(encode, pieces)).decode()


def runs(mask: Mask) -> Iterator[tuple[slice, bool]]:
    """The stretches over which the mask does not change, with its value, cut to a size fit for a piece."""
    cuts = {*range(0, len(mask), _CHUNK), *(np.flatnonzero(np.diff(mask)) + 1).tolist(), len(mask)}
    return ((slice(start, stop), bool(mask[start])) for start, stop in pairwise(sorted(cuts)))


def row_lines(rows: Rows, words: render.Words, speller: Callable[[Any], str], **form: Any) -> Iterator[Piece]:
    """The rows as `render.rows` lays them out, with their numbers exact."""
    for part in rows.chunks():
        keys, of_key = part.spelling(speller)
        yield partial(render.rows, part.offsets, part.literals, keys, words, of_key, **form)


def new_flags(module: Module) -> list[str]:
    """The facts of version 2 that are a single word."""
    flags = {
        "rounded": module.rounded,
        "infeasible": module.infeasible,
        "rzz": isinstance(module, Circuit) and module.rzz,
        "maxsat": isinstance(module, Sat) and module.maxsat and not module.is_weighted,
    }
    return [flag for flag, is_set in flags.items() if is_set]


def version_of(module: Module) -> int:
    """The lowest version of the IR that holds the module."""
    if chains_of(module):
        return 4
    if _needs_version_3(module):
        return 3
    if _needs_version_2(module):
        return 2
    return 1


def stored_qubit(qubit: Hashable) -> int | str:
    return qubit if type(qubit) is int and qubit >= 0 else str(qubit)


def _needs_version_3(module: Module) -> bool:
    constraints = constraints_of(module)
    if _has_names(constraints) or _has_names(clauses_of(module)) or constraints.tolerances.any():
        return True
    way_back = module.variables.way_back
    if way_back and way_back.steps.are_reals.any():
        return True
    if isinstance(module, Model):
        return bool(module.spins or module.comparisons or module.excesses or not module.is_finite)
    return isinstance(module, Circuit) and bool(module.blocks)


def _has_names(rows: Clauses | Constraints) -> bool:
    return rows.names is not None and any(rows.names)


def _needs_version_2(module: Module) -> bool:
    if isinstance(module, Model) or module.variables.way_back or module.guarantee != "exact":
        return True
    if isinstance(module, Circuit) and (module.scratch or module.gates.has_ands or module.device):
        return True
    return bool(new_flags(module))


def print_module(module: Module, notes: Mapping[int, str] | None = None) -> Iterator[Piece]:
    """The `notes` become comments on the variables at those positions."""
    chains = chains_of(module)
    variables = module.variables if chains is None else chains.logical
    scratch = module.scratch if isinstance(module, Circuit) else 0
    words = variables.words(quote, ("@", range(len(variables), len(variables) + scratch), ""))
    yield from _header(module)
    if isinstance(module, Model):
        yield from _declarations(module, words)
    elif notes:
        yield _annotated_variables(variables, words, notes)
    else:
        yield from _variables(variables, words)
    if variables.way_back:
        yield from _way_back(variables.way_back, list(map(quote, variables.slot_names)))
    if module.negated:
        yield "negated\n"
    yield "".join(f"{flag}\n" for flag in new_flags(module))
    if chains is not None:
        yield _chains(chains, words)
        words = module.variables.words(quote)
    yield from _body(module, words)


_CHAINS_LEGEND = """\
# Each variable is the majority of its chain of qubits, and a tie gives bit 1. The objective calls the
# qubit N qN. Where no chain is broken, the objective times the scale is the cost.
"""


def _chains(chains: Chains, words: render.Words) -> str:
    lines = [_CHAINS_LEGEND]
    for variable, chain in enumerate(chains.lists()):
        qubits = " ".join(json.dumps(stored_qubit(qubit)) for qubit in chain)
        lines.append(f"chain {words[variable]} = {qubits}\n")
    lines.append(f"scale {spell(chains.scale)}\n")
    return "".join(lines)


def _header(module: Module) -> Iterator[Piece]:
    name = f" {quote(module.name)}" if module.name else ""
    yield f"lsrc {version_of(module)}\n{module.level}{name}\n"
    if module.after:
        yield f"after {quote(module.after)}\n"
    if module.guarantee != "exact":
        yield f"guarantee {module.guarantee}\n"


def _body(module: Module, words: render.Words) -> Iterator[Piece]:
    if isinstance(module, Sat):
        yield from _clauses(module.clauses, words)
    elif isinstance(module, Model):
        if len(module.terms) or module.offset:
            yield from _objective(module, words)
        yield from _constraints(module.constraints, words)
        yield from _clauses(module.clauses, words)
        yield _excesses(module.excesses, words)
    elif isinstance(module, Polynomial):
        yield from _objective(module, words)
        yield from _constraints(constraints_of(module), words)
    elif isinstance(module, Circuit):
        yield from _circuit(module, words)


def _signed(number: float) -> str:
    text = spell(number)
    return text if number < 0 else f"+{text}"


def _sums(starts: Offsets, terms: Terms, words: render.Words) -> list[str]:
    """The text of each sum. A kernel writes the terms, with an empty row to mark where each sum starts."""
    numbers, speller = terms.spelling(lambda number: f" {_signed(number)}")
    offsets = np.insert(terms.offsets, starts[:-1], terms.offsets[starts[:-1]])
    keys = np.insert(numbers, starts[:-1], np.inf)

    def head(key: float) -> str:
        return "\0" if key == np.inf else speller(key)

    text = render.rows(
        offsets, terms.literals, keys, words, head, first=" ", between=" ", negation="~", end=""
    )
    return [each[1:] for each in text.decode().split("\0")[1:]]


def name_lines(words: render.Words, count: int, start: str, between: str, end: str) -> Iterator[Piece]:
    """The first names, a few to a line."""
    for first in range(0, count, _CHUNK):
        positions = np.arange(first, min(first + _CHUNK, count), dtype=np.int32)
        offsets = np.append(np.arange(0, len(positions), _NAMES_A_LINE), len(positions))
        arguments = offsets, positions, np.zeros(len(offsets) - 1), words, lambda _: start
        yield partial(render.rows, *arguments, first="", between=between, negation="", end=end)


def _variables(variables: Variables, words: render.Words) -> Iterator[Piece]:
    definitions = variables.definitions
    yield from name_lines(words, variables.inputs, "var ", " ", "\n")
    yield "".join(f"fix {words[position]} = {bit}\n" for position, bit in sorted(variables.fixed.items()))
    for stretch, products in runs(definitions.are_products()):
        part = definitions[stretch]
        first = variables.inputs + stretch.start
        if products:
            layout: dict[str, Any] = {"first": " = ", "between": " & ", "negation": "~", "end": "\n"}
            yield partial(render.rows, *part.terms.arrays, words, lambda _: "aux ", heads=first, **layout)
            continue
        sums = _sums(part.starts, part.terms, words)
        rows = zip(part.places.tolist(), part.widths.tolist(), sums, strict=True)
        lines = []
        for v, (place, width, total) in enumerate(rows, first):
            if width:
                lines.append(f"aux {words[v]} = bit {place} of {width} ({total})\n")
            else:
                lines.append(f"aux {words[v]}\n")
        yield "".join(lines)


def _annotated_variables(variables: Variables, words: render.Words, notes: Mapping[int, str]) -> str:
    """A note ends the line of its variable. One that presolve has made an input gets a line of its own."""
    *lines, _ = to_text(_variables(variables, words)).split("\n")
    lines_before = len(lines) - len(variables.definitions)
    for position, note in notes.items():
        if position < variables.inputs:
            lines.append(f"# {words[position]}: {note}")
        else:
            lines[lines_before + position - variables.inputs] += f"  # {note}"
    return "".join(f"{line}\n" for line in lines)


def literal_text(literals: Iterable[int], between: str, names: Names) -> str:
    return between.join(names[each] if each >= 0 else f"~{names[~each]}" for each in literals)


def _listed(keyword: str, names: Sequence[str], end: str = "") -> str:
    starts = range(0, len(names), _NAMES_A_LINE)
    return "".join(f"{keyword} {' '.join(names[start : start + _NAMES_A_LINE])}{end}\n" for start in starts)


def ends_of(module: Model, v: int) -> tuple[Bound, Bound]:
    """The bounds of an integer or a real, infinite where it has none."""
    if v in module.reals:
        return module.reals[v].low, module.reals[v].high
    low, high = module.integers[v]
    lower = low if low > -NO_BOUND else -np.inf
    upper = high if high < NO_BOUND else np.inf
    return lower, upper


def _declaration(module: Model, v: int) -> tuple[str, str]:
    """The keyword, and what follows the names."""
    if v in module.spins:
        return "spin", ""
    if v in module.integers:
        return "int", " in {}..{}".format(*ends_of(module, v))
    if v not in module.reals:
        return "var", ""
    real = module.reals[v]
    default = Real()
    details = ""
    if real.low != default.low or real.high != default.high:
        details += f" in {spelled(real.low)}..{spelled(real.high)}"
    if real.step:
        details += f" step {spelled(real.step)}"
    return "real", details


def _declarations(module: Model, words: render.Words) -> Iterator[Piece]:
    inputs = module.variables.inputs
    for (keyword, end), positions in groupby(range(inputs), partial(_declaration, module)):
        yield _listed(keyword, [words[position] for position in positions], end)
    comparisons = _relations(module.comparisons, words)
    for position, (is_xor, operands) in enumerate(module.gates(), inputs):
        formula = literal_text(operands, " ^ " if is_xor else " & ", words)
        if not formula:  # a gate without operands stands for the next comparison
            formula = f"[{next(comparisons)}]"
        yield f"let {words[position]} = {formula}\n"


def summand(literals: Sequence[int], number: float, names: Names) -> str:
    """One term with its sign, as in `- 2 a ~b`. A factor of 1 is left out."""
    parts = ["-" if number < 0 else "+"]
    if abs(number) != 1 or not literals:
        parts.append(spell(abs(number)))
    if product := literal_text(literals, " ", names):
        parts.append(product)
    return " ".join(parts)


def _way_back(way_back: WayBack, names: list[str]) -> Iterator[Piece]:
    yield _listed("removed", names[len(names) - len(way_back.removed) :])
    yield _listed("answer", [names[slot] for slot in way_back.answers.tolist()]) or "answer\n"
    lines = []
    for step in way_back.steps:
        target, terms, low, high = step
        if target == REPAIR:
            lines.append(f"repair {literal_text(terms[0][0], ' | ', names)}\n")
            continue
        total = " ".join(summand(*term, names) for term in terms).removeprefix("+ ") or "0"
        if step.relation:
            lines.append(f"set {names[target]} {step.relation} {total}\n")
        elif (low, high) == (0, 1):
            lines.append(f"recover {names[target]} = {total}\n")
        else:
            lines.append(f"recover {names[target]} in {low}..{high} = {total}\n")
    yield "".join(lines)


def _clauses(clauses: Clauses, words: render.Words) -> Iterator[Piece]:
    def head(signed: float) -> str:
        """The kernel passes one number a row, so a hard clause has its weight negated."""
        keyword = "hard" if signed < 0 else "clause"
        weight = abs(signed)
        return keyword if weight == 1 else f"{keyword}[{spell(weight)}]"

    for part in clauses.chunks():
        signed = part.exactly(np.where(part.hard, -part.numbers, part.numbers))
        if part.names is None:
            yield from row_lines(signed, words, head, first=" ", between=" | ", negation="~", end="\n")
            continue
        rows = zip(signed.numbers.tolist(), _labels(part), part.tuples(), strict=True)
        yield "".join(
            f"{head(number)} {label}{literal_text(row, ' | ', words)}\n" for number, label, row in rows
        )


def _objective(module: Polynomial | Model, words: render.Words) -> Iterator[Piece]:
    yield "minimise\n"
    if module.offset or not len(module.terms):
        yield f"  {_signed(module.offset)}\n"
    layout = {"first": " ", "between": " ", "negation": "~", "end": "\n"}
    yield from row_lines(module.terms, words, lambda coefficient: f"  {_signed(coefficient)}", **layout)


def bare(name: str) -> str:
    """The name of a clause or a constraint, which needs no quotes for its indices."""
    return name if _BARE_LABEL.fullmatch(name) else quote(name)


def _labels(rows: Clauses | Constraints) -> list[str]:
    """What opens each row: its name and a colon, or nothing."""
    if rows.names is None:
        return [""] * len(rows)
    return [f"{bare(name)}: " if name else "" for name in rows.names.tolist()]


def _relations(constraints: Constraints, words: render.Words) -> Iterator[str]:
    """The text of each constraint. The kernel writes the sums if floats hold their numbers exactly."""
    numbers = constraints.coefficients
    rows = constraints.products
    if numbers.dtype != object and np.abs(numbers).max(initial=0) < EXACT_BELOW:
        sums = _sums(constraints.starts, Terms(rows.offsets, rows.literals, numbers), words)
    else:
        sums = [
            " ".join(f"{number:+} {literal_text(row, ' ', words)}" for row, number in each.terms)
            for each in constraints
        ]
    columns = (each.tolist() for each in (constraints.signs, constraints.bounds, constraints.tolerances))
    for total, sign, bound, tolerance in zip(sums, *columns, strict=True):
        within = f" within {tolerance}" if tolerance else ""
        yield f"{total or 0} {RELATIONS[sign]} {bound}{within}"


def _constraints(constraints: Constraints, words: render.Words) -> Iterator[Piece]:
    for start in range(0, len(constraints), _CHUNK):
        part = constraints[start : start + _CHUNK]
        yield "".join(map("require {}{}\n".format, _labels(part), _relations(part, words)))


def _excesses(excesses: Excesses, words: render.Words) -> str:
    unit_of = {power: unit for unit, power in POWERS.items()}
    weights = map(spell, excesses.weights.tolist())
    labels = _labels(excesses.rows)
    relations = _relations(excesses.rows, words)
    units = [unit_of[power] for power in excesses.powers.tolist()]
    return "".join(map("soft[{}] {}{} per {}\n".format, weights, labels, relations, units))


_LEGEND = """\
# The start is H on each variable's qubit. For each pair of angles (gamma, beta) the gates below
# then apply exp(-i gamma (cost - offset) / scale), and the mixer RX(-2 beta) follows on those qubits.
# The number of an RZ is a coefficient c of the cost: it turns its qubit by 2 gamma c / scale.
"""
_BLOCKS_LEGEND = """\
# But here each variable starts as 1 with the chance below, and just one of a group is ever 1. A bit or
# a group that starts in the state |w> has the mixer exp(2i beta |w><w|).
"""
_DEVICE_LEGEND = """\
# The variables start, in order, on the qubits after `place`; the others hold 0. The gates may move them,
# so every second layer runs the gates backwards.
"""
_SCRATCH_LEGEND = "# Scratch qubits, written @N, hold 0 before and after these gates, and are not mixed.\n"


def _blocks(blocks: Blocks, words: render.Words) -> str:
    entries = [f"{words[v]} = {spell(probability)}" for v, probability in enumerate(blocks.chances.tolist())]
    groups = [f"group {', '.join(entries[v] for v in group)}\n" for group in blocks.groups.tuples()]
    starts = [f"start {entries[v]}\n" for v in blocks.bits.tolist()]
    return "".join([_BLOCKS_LEGEND, *groups, *starts])


def _circuit(module: Circuit, words: render.Words) -> Iterator[Piece]:
    yield _LEGEND
    if module.scratch:
        yield f"{_SCRATCH_LEGEND}scratch {module.scratch}\n"
    if module.blocks:
        yield _blocks(module.blocks, words)
    if module.device:
        words = render.Words(("@", range(module.width), ""))
        yield f"{_DEVICE_LEGEND}device {module.width}\n"
        yield _listed("couplers", [f"{a}-{b}" for a, b in module.device.edges.tolist()])
        yield _listed("place", [words[qubit] for qubit in module.placement])
    yield f"scale {spell(module.scale)}\noffset {spell(module.offset)}\n"
    yield "".join(f"layer {_angle(gamma)} {_angle(beta)}\n" for gamma, beta in module.layers)
    line = partial(gate_line, names=words)
    form = {"cx": "cx ", "between": " ", "end": "\n"}
    yield from gate_lines(module.gates, words, line, lambda number: f"rz {spell(number)} ", **form)
    if module.measure:
        yield "measure\n"


def gate_line(gate: Gate, names: Names) -> str:
    qubits = literal_text(gate.qubits, " ", names)
    if gate.name == "rz":
        return f"rz {spell(gate.coefficient)} {qubits}\n"
    return f"{gate.name} {qubits}\n"


def _angle(angle: float | str) -> str:
    return angle if isinstance(angle, str) else spell(angle)


def gate_lines(
    gates: Gates, words: render.Words, line: Callable[[Gate], str], rz: Callable[[float], str], **form: Any
) -> Iterator[Piece]:
    """The gates as `render.gates` lays them out. It writes no AND, so a piece with one goes by `line`."""
    for start in range(0, len(gates), _CHUNK):
        part = gates[start : start + _CHUNK]
        if part.has_ands:
            yield "".join(map(line, part))
        else:
            yield partial(render.gates, part.controls, part.targets, part.coefficients, words, rz, **form)
