"""What a notebook shows of modules, compilations and answers. No view grows with the problem."""

import heapq
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import singledispatch
from itertools import islice

import numpy as np

from ..analysis.noise import chance_of_no_error, spell_chance
from ..analysis.rule_names import RuleBook
from ..analysis.views import clauses_of, constraints_of
from ..driver.compiling import Compilation
from ..driver.explaining import HEAD, NUMERIC, Explanation
from ..formats.ir_text.printer import ends_of, gate_line
from ..ir import Circuit, Clauses, Constraints, Model, Module, Polynomial
from ..ir.excesses import POWERS
from ..ir.metrics import Metrics, measure
from ..ir.names import distinct_names
from ..kernels.literals import variable_of
from ..manager.passes import Report
from ..manager.planning import STAGES
from ..manager.registry import entries
from ..runtime.credit import credit_of, odds_as_rows, remarks_on
from ..runtime.jobs import jobs_as_rows
from ..runtime.solution import Solution
from ..samples.sample import Rank, Sample, Samples, rank_of
from ..support.errors import LsrcError
from ..support.precision import for_people, spell
from .excerpts import Excerpts, shortened, spelled
from .families import families, shape_of
from .markup import ROWS, Code, card, note, table

_MEMBERS = 3  # of a family of constraints
_PASSES = 40
_WEIGHED = 200_000  # the most terms and constraints whose weights are named, since that runs passes again
_SIZES = ("variables", "clauses", "constraints", "terms", "degree", "qubits", "two_qubit_gates", "depth")
_STATUS = {"optimal": "proved optimal", "unknown": "not proved optimal", "infeasible": "proved infeasible"}


@singledispatch
def html_of(value: object) -> str:
    raise TypeError(f"there is no view of a {type(value).__name__}")


def _span(first: str, last: str) -> Code:
    if first == last:
        return Code(spelled(first))
    return Code(f"{spelled(first)} … {spelled(last)}")


@html_of.register
def _module(module: Module) -> str:
    title = f"{type(module).__name__} {module.name}".strip()
    if isinstance(module, Model):
        sizes = measure(module).items()
        facts = [", ".join(f"{count} {kind}" for kind, count in sizes if kind in _SIZES and count)]
    else:
        facts = [f"{len(module.variables)} variables ({module.variables.inputs} inputs), {module._size()}"]
    if module.guarantee != "exact":
        facts.append(f"guarantee {module.guarantee}")
    if module.infeasible:
        facts.append(_STATUS["infeasible"])
    body = [_gates(module)] if isinstance(module, Circuit) else [_objective(module), *_row_tables(module)]
    return card(title, "; ".join(facts) or "empty", _variables(module), *body)


def _domain(model: Model, members: list[int]) -> str:
    """The values that a family of variables takes."""
    if model.spins.issuperset(members):
        return "-1 or 1"
    bounds = [ends_of(model, v) if v in model.integers or v in model.reals else (0, 1) for v in members]
    low = min(low for low, _ in bounds)
    high = max(high for _, high in bounds)
    if not model.reals.keys().isdisjoint(members):
        return f"real, {float(low):g} to {float(high):g}"
    return "0 or 1" if (low, high) == (0, 1) else f"{low} to {high}"


def _variables(module: Module) -> str:
    if not isinstance(module, Model):
        return ""
    names = module.variables.input_names
    found = families(names).values()
    rows = (
        [_span(names[members[0]], names[members[-1]]), len(members), _domain(module, members)]
        for members in islice(found, ROWS)
    )
    return table(["variables", "count", "values"], rows, [1], len(found))


def _objective(module: Module) -> str:
    """A model has the user's sense. What is compiled is always to be minimised."""
    if not isinstance(module, Model | Polynomial):
        return ""
    is_maximised = module.negated and isinstance(module, Model)
    sign = -1 if is_maximised else 1
    total = Excerpts(module).sum(module.terms, module.terms.numbers, sign, module.offset)
    if is_maximised:
        return note(Code(f"maximise {total}"))
    html = note(Code(f"minimise {total}"))
    if module.negated:
        html += note("The problem asks for the maximum of its negative.")
    return html


def _row_tables(module: Module) -> Iterator[str]:
    """The constraints, the clauses and the soft constraints. Their book numbers the clauses first."""
    excerpts = Excerpts(module)
    book = RuleBook(module)
    clauses = clauses_of(module)
    constraints = constraints_of(module)

    def constraint(at: int) -> str:
        return excerpts.relation(constraints, at)

    def clause(at: int) -> str:
        text = excerpts.row(clauses[at : at + 1].literals, " | ") or "false"
        if clauses.hard[at]:
            return text
        weight = clauses.numbers[at : at + 1].tolist()[0]
        return f"soft[{spell(weight)}] {text}"

    yield _by_family("constraints", constraints, book, len(clauses), constraint)
    if not isinstance(module, Model):
        yield _by_family("clauses", clauses, book, 0, clause)
        return
    yield _by_family("conditions", clauses, book, 0, clause)
    excesses = module.excesses
    word_of_power = {power: word for word, power in POWERS.items()}

    def soft_constraint(at: int) -> str:
        weight = spell(excesses.weights[at].item())
        unit = word_of_power[int(excesses.powers[at])]
        return f"soft[{weight}] {excerpts.relation(excesses.rows, at)} per {unit}"

    yield _by_family(
        "soft constraints", excesses.rows, book, len(clauses) + len(constraints), soft_constraint
    )


def _by_family(
    kind: str, rows: Clauses | Constraints, book: RuleBook, start: int, line: Callable[[int], str]
) -> str:
    """A table with the first few lines of each family. The book numbers these rows from `start`."""
    if not len(rows):
        return ""
    found: Collection[Sequence[int]]
    if rows.names is None:
        found = [range(len(rows))]
        shown = ROWS
    else:
        found = families(rows.names.tolist()).values()
        shown = _MEMBERS if len(found) <= ROWS // 2 else 1

    def cells(members: Sequence[int]) -> list[object]:
        lines = [line(at) for at in members[:shown]]
        if len(members) > shown:
            lines.append("…")
        span = _span(book[start + members[0]], book[start + members[-1]])
        return [span, len(members), Code("\n".join(lines))]

    return table([kind, "count", ""], map(cells, islice(found, ROWS)), [1], len(found))


def _blocks(circuit: Circuit) -> str:
    blocks = circuit.blocks
    if not blocks:
        return ""
    names = circuit.variables.names
    first_blocks = [*blocks.groups[:ROWS].tuples(), *blocks.bits[:ROWS, None].tolist()]
    rows = []
    for members in first_blocks[:ROWS]:
        words = [f"{spelled(names[v])} = {blocks.chances[v]:.3g}" for v in members[:ROWS]]
        if len(members) > ROWS:
            words.append("…")
        rows.append(["one of" if len(members) > 1 else "bit", Code(", ".join(words))])
    return table(["block", "the chance of a 1 at the start"], rows, (), len(blocks.groups) + len(blocks.bits))


def _gates(circuit: Circuit) -> str:
    gates = list(circuit.gates[:ROWS])
    named = [] if circuit.device else circuit.variables.names
    qubits = {variable_of(qubit) for gate in gates for qubit in gate.qubits}
    names = {qubit: spelled(named[qubit]) if qubit < len(named) else f"@{qubit}" for qubit in qubits}
    lines = "".join(gate_line(gate, names) for gate in gates)
    if len(circuit.gates) > ROWS:
        lines += "…"
    listing = table([f"the gates of a layer, on {circuit.qubits} qubits"], [[Code(lines.rstrip())]])
    return _angles(circuit) + _blocks(circuit) + listing


def _angles(circuit: Circuit) -> str:
    rows = (
        [number, *(angle if isinstance(angle, str) else f"{angle:.4g}" for angle in layer)]
        for number, layer in enumerate(circuit.layers[:ROWS])
    )
    return table(["layer", "gamma", "beta"], rows, range(3), len(circuit.layers))


def _noise(module: Module) -> str:
    chance = chance_of_no_error(module) if isinstance(module, Circuit) else None
    return "" if chance is None else note(f"The chance of a shot with no error is {spell_chance(chance)}.")


@html_of.register
def _compilation(compilation: Compilation) -> str:
    source = compilation.source
    module = compilation.module
    reports = compilation.reports
    input_sizes = reports[0].before if reports else measure(source)
    summary = f"{source.level} to {module.level}, {len(module.variables)} variables, {module._size()}"
    summary += f"; guarantee {module.guarantee}"
    if len(compilation.candidates) > 1:
        summary += f"; the best of {len(compilation.candidates)} candidates"
    odds = ([name, f"{probability:.3g}"] for name, probability in compilation._odds.items())
    size = sum(input_sizes.get(key, 0) for key in ("terms", "clauses", "constraints"))
    return card(
        "Compilation",
        summary,
        _passes(input_sizes, reports),
        table(["one shot of", "chance optimal"], odds, [1]),
        _noise(module),
        _penalties(compilation, size),
    )


def _passes(input_sizes: Metrics, reports: Sequence[Report]) -> str:
    """A row for the input and for each pass, with the sizes that some module has."""
    all_sizes = [input_sizes, *(report.after for report in reports)]
    columns = [key for key in _SIZES if any(sizes.get(key) for sizes in all_sizes)]

    def cells(sizes: Metrics) -> list[object]:
        return [sizes.get(key, "") for key in ("level", *columns)]

    rows = [["", "(input)", "", *cells(input_sizes)]]
    for heading, report in zip(_stage_headings(reports), reports, strict=True):
        rows.append([heading, Code(report.text), report.guarantee, *cells(report.after)])
    head = ["stage", "pass", "guarantee", "level", *(key.replace("_", " ") for key in columns)]
    return table(head, rows[:_PASSES], range(4, len(head)), len(rows))


def _stage_headings(reports: Sequence[Report]) -> Iterator[str]:
    """For each pass, the stage that it begins, or nothing. A pass never goes back to an earlier stage."""
    known = entries()
    reached = -1
    for report in reports:
        stage = getattr(known.get(report.name), "stage", "")  # a user's pass need not be registered
        rank = STAGES.index(stage) if stage in STAGES else 0
        yield STAGES[rank] if rank > reached else ""
        reached = max(reached, rank)


def _penalties(compilation: Compilation, size: int) -> str:
    if size > _WEIGHED:
        return (
            note("The weights of its penalties are in .penalties.") if compilation.source.constrained else ""
        )
    try:
        weights = compilation.penalties
    except LsrcError as error:
        return note(error.message)
    rows = ([Code(spelled(name)), spell(float(weights[name]))] for name in islice(weights, ROWS))
    return table(["penalty of", "weight"], rows, [1], len(weights))


def _broken(sample: Sample) -> str:
    broken = sample.broken
    return shortened(map(spelled, broken), len(broken), ", ")


def _equations(names: Sequence[str], values: Sequence[int]) -> str:
    return shortened((f"{spelled(n)}={value}" for n, value in zip(names, values, strict=True)), len(names))


def _answer(title: str, sample: Sample, remark: str, *blocks: str) -> str:
    names = distinct_names(sample.assignment)
    values = list(sample.assignment.values())

    def row(members: list[int]) -> list[object]:
        own = [names[v] for v in members]
        numbers = [values[v] for v in members]
        if shape := shape_of(own):
            text = np.array2string(np.reshape(numbers, shape), 120, threshold=256, edgeitems=5)
        elif len(own) > 1:
            text = _equations(own, numbers)
        else:
            text = str(numbers[0])
        return [_span(own[0], own[-1]), Code(text)]

    found = families(names).values()
    return card(
        title,
        f"cost {for_people(sample.cost)}, {'feasible' if sample.feasible else 'infeasible'}{remark}",
        note(f"It breaks {len(sample.broken)}: {_broken(sample)}") if sample.violated else "",
        table(["variables", "values"], map(row, islice(found, ROWS)), total=len(found)),
        *blocks,
    )


@html_of.register
def _sample(sample: Sample) -> str:
    remark = "" if sample.count == 1 else f", count {sample.count:.12g}"
    return _answer("Sample", sample, remark)


@html_of.register
def _explanation(explanation: Explanation) -> str:
    rows = (family.cells() for family in explanation._shown())
    families = table(HEAD, rows, NUMERIC, len(explanation.families))
    return card("Explanation", explanation.summary, families, *map(note, explanation.remarks))


@html_of.register
def _solution(solution: Solution) -> str:
    credit = credit_of(solution) if solution.baseline else None
    costs = solution.costs
    blocks = []
    if conflict := solution._conflict:
        blocks.append(note(f"The conflict: {conflict.sentence(spelled)}."))
    if credit:
        blocks.append(table(["best of the", "cost", ""], credit.rows(), [1]))
    elif len(costs) > 1 and not solution._is_classical:
        blocks.append(note(f"{np.isfinite(costs).sum()} of {len(costs)} reads are feasible."))
    for remark in remarks_on(solution, credit):
        blocks.append(note(f"{remark[0].upper()}{remark[1:]}."))
    if jobs := jobs_as_rows(solution.jobs):
        blocks.append(table(jobs[0], jobs[1:], range(len(jobs[0]))))
    head, *odds = odds_as_rows(solution, "the circuit")
    blocks.append(table(head, odds, range(1, 4)))
    return _answer(
        "Solution", solution.best, f", {_STATUS[solution.status]}, found by {solution.found_by}", *blocks
    )


@html_of.register
def _samples(samples: Samples) -> str:
    def row(at: int) -> list[object]:
        sample = samples[at]
        pairs = zip(distinct_names(sample.assignment), sample.assignment.values(), strict=True)
        chosen = [(name, value) for name, value in pairs if value]
        words = (spelled(name) if value == 1 else f"{spelled(name)}={value}" for name, value in chosen)
        start = [at, for_people(sample.cost), f"{sample.count:.12g}", "yes" if sample.feasible else "no"]
        return [*start, Code(shortened(words, len(chosen))), Code(_broken(sample))]

    def rank(at: int) -> Rank:
        return rank_of(samples[at], samples._sign < 0)

    best = heapq.nsmallest(ROWS, range(len(samples)), key=rank)
    head = ["index", "cost", "count", "feasible", "variables that are not 0", "broken"]
    summary = f"{len(samples)}, {samples.feasible_share:.1%} feasible; here the feasible come first, by cost"
    return card(
        "Samples", summary if samples else "none", table(head, map(row, best), range(3), len(samples))
    )
