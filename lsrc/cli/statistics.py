"""The tables of --stats."""

from ..analysis.noise import chance_of_no_error, spell_chance
from ..analysis.results import ShotProbabilities
from ..analysis.rule_names import RuleBook
from ..driver.compiling import Compilation
from ..ir import Circuit
from ..ir.metrics import Metrics, measure
from ..manager import weights
from ..manager.candidates import Candidate
from ..manager.passes import Report
from ..samples.files import as_word
from .common import abridged, table

_DEGREES_SHOWN = 4


def tables(compilation: Compilation) -> str:
    """The candidates, if there was a search, and then the passes."""
    if compilation.candidates:
        return _candidates(compilation) + _passes(compilation)
    return _passes(compilation)


def _candidates(compilation: Compilation) -> str:
    rows = [["", "qubits", "cx", "depth", "coefficients", "candidate"]]
    for candidate in compilation.candidates:
        mark = "*" if candidate.winner else ""
        rows.append([mark, *_candidate_sizes(candidate), candidate.pipeline + _remark(candidate)])
    return f"{table(rows, range(1, 5))}winner: --passes='{compilation.pipeline}'\n\n"


def _candidate_sizes(candidate: Candidate) -> list[str]:
    if candidate.skipped and not candidate.qubits:
        return ["-", "-", "-", "-"]
    coefficients = "-"
    if candidate.max_coefficient:
        coefficients = f"{candidate.min_coefficient:g} to {candidate.max_coefficient:g}"
    return [str(candidate.qubits), str(candidate.cx), str(candidate.depth), coefficients]


def _remark(candidate: Candidate) -> str:
    """Why it was skipped, or how good its samples were if they were scored."""
    if candidate.skipped:
        return f"  ({candidate.skipped})"
    if candidate.feasible is None:
        return ""
    if candidate.cost is None:
        return "  (no feasible sample)"
    if candidate.feasible == 1:
        return f"  (mean cost {candidate.cost:.6g})"
    return f"  (mean cost {candidate.cost:.6g}, {candidate.feasible:.0%} feasible)"


def _passes(compilation: Compilation) -> str:
    first = compilation.reports[0].before if compilation.reports else measure(compilation.source)
    rows = [
        ["pass", "ms", "level", "size after the pass; counters"],
        ["(input)", "", first["level"], _sizes(first)],
    ]
    for report in compilation.reports:
        sizes = _sizes(report.after)
        if report.guarantee != "exact":
            sizes += f"; guarantee {report.guarantee}"
        rows.append([report.text, f"{1000 * report.seconds:.1f}", report.after["level"], sizes])
        if counters := _counters(report):
            rows.append(["", "", "", counters])
    notes = _penalties(compilation) + _odds(compilation) + _noise(compilation)
    return f"{table(rows, range(1, 2))}{notes}guarantee: {compilation.module.guarantee}\n"


def _counters(report: Report) -> str:
    """All but the odds of a shot, which have a line of their own."""
    shots = report._find(ShotProbabilities)
    shown_apart = shots.as_counters() if shots else {}
    return " ".join(f"{name}={count}" for name, count in report.counters.items() if name not in shown_apart)


def _odds(compilation: Compilation) -> str:
    odds = [f"{100 * probability:.3g}% from {origin}" for origin, probability in compilation._odds.items()]
    return f"a shot is optimal: {', '.join(odds)}\n" if odds else ""


def _noise(compilation: Compilation) -> str:
    module = compilation.module
    chance = chance_of_no_error(module) if isinstance(module, Circuit) else None
    return "" if chance is None else f"a shot has no error: {spell_chance(chance)}\n"


def _penalties(compilation: Compilation) -> str:
    """The weights as --penalty takes them, if the problem has names."""
    used = compilation.penalties if RuleBook(compilation.source).given else {}
    words = [f"{as_word(name)}={weights.write(weight)}" for name, weight in used.items()]
    return f"penalties: {abridged(words)}\n" if words else ""


def _sizes(metrics: Metrics) -> str:
    if metrics["level"] == "sat":
        return _sizes_of_clauses(metrics)
    if metrics["level"] == "model":
        return _sizes_of_model(metrics)
    if metrics["level"] == "circuit":
        return _sizes_of_circuit(metrics)
    return _sizes_of_polynomial(metrics)


def _sizes_of_clauses(metrics: Metrics) -> str:
    template = "{variables} variables, {clauses} clauses"
    if metrics["hard_clauses"]:
        template += " ({hard_clauses} hard)"
    template += ", {positive_literals} positive and {negative_literals} negative literals"
    template += ", mean clause {mean_clause:.3g}, longest {longest_clause}"
    return template.format_map(metrics)


def _sizes_of_model(metrics: Metrics) -> str:
    kinds = ("integers", "reals", "gates", "terms", "constraints", "clauses")
    shown = ["variables", *(kind for kind in kinds if metrics.get(kind))]
    return ", ".join(f"{metrics[kind]} {kind}" for kind in shown)


def _sizes_of_circuit(metrics: Metrics) -> str:
    template = "{qubits} qubits"
    if metrics["scratch_qubits"]:
        template += " ({scratch_qubits} scratch)"
    template += ", {one_qubit_gates} one-qubit and {two_qubit_gates} two-qubit gates"
    template += ", depth {depth}, two-qubit depth {two_qubit_depth}"
    return template.format_map(metrics)


def _sizes_of_polynomial(metrics: Metrics) -> str:
    densities = [f"{degree}:{density:.2g}" for degree, density in metrics["density"].items()]
    if len(densities) > _DEGREES_SHOWN:
        densities[_DEGREES_SHOWN:] = ["..."]
    template = "{variables} variables, {terms} terms, degree {degree}, density "
    template += " ".join(densities) or "0"
    template += ", coefficients {min_coefficient:g} to {max_coefficient:g}"
    if metrics["constraints"]:
        template += ", {constraints} constraints"
    return template.format_map(metrics)
