"""What the samples of earlier rounds have shown, and the file that holds it."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..formats import shapes
from ..formats.ir_text.printer import stored_qubit
from ..formats.reading import read_source
from ..formats.writing import replacing
from ..ir import Builder, Pubo, Qubo, Sat, Terms, check_expansion
from ..ir.chains import Chains
from ..kernels.arrays import Bits, Floats
from ..solvers.feedback import Feedback, after_round
from ..solvers.fitting import Estimates, Expansion
from ..support.errors import LsrcError, UsageError
from ..support.limits import MAX_TERMS

_FORMAT = "lsrc-profile"
_VERSIONS = 3, 4  # the latter has feedback from an annealer
_ROUNDING = 1e-9  # by which a mean of bits may lie outside 0 to 1


def expansion_of(module: Sat | Pubo) -> Expansion:
    """The module's expansion, which is made once and kept with it, as a cached property would be."""
    if "_expansion" not in vars(module):
        vars(module)["_expansion"] = Expansion(module)
    found: Expansion = vars(module)["_expansion"]
    return found


@dataclass(frozen=True, eq=False)
class Profile:
    """What the samples of `done` rounds have shown. A new one starts a run of about so many `rounds`."""

    rounds: int = 50
    done: int = field(default=0, kw_only=True)
    _estimates: Estimates | None = field(default=None, repr=False, kw_only=True)
    _problem: int | None = field(default=None, repr=False, kw_only=True)
    _is_of_part: bool = field(default=False, repr=False, kw_only=True)
    _feedback: Feedback | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        are_integers = isinstance(self.rounds, int) and isinstance(self.done, int)
        if not (are_integers and self.rounds > 0 and self.done >= 0):
            raise UsageError(f"the rounds of a profile are a positive integer, not {self.rounds!r}")

    def __str__(self) -> str:
        return f"round-{self.done + 1}"

    @classmethod
    def of(cls, given: "Profile | str | os.PathLike[str] | None") -> "Profile":
        """The profile itself, or that in a file. None, or a file that does not exist yet, gives a new one."""
        if isinstance(given, Profile):
            return given
        if not isinstance(given, str | os.PathLike | None):
            raise UsageError(f"a profile is an lsrc.Profile or a file, not {type(given).__name__}")
        if given is None or not os.path.lexists(given):
            return cls()
        source = read_source(os.fspath(given))
        try:
            return cls._from_document(shapes.load(source))
        except LsrcError as error:
            message = f"{source.name} is not a profile as lsrc writes them: {error.message}"
            raise LsrcError(message, error.place) from None

    @classmethod
    def _from_document(cls, document: object) -> "Profile":
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise LsrcError(f'it is no JSON object with "format": "{_FORMAT}"')
        version = _integer(document, "version", 0)
        if version not in _VERSIONS:
            raise LsrcError(f"it has version {version}, and this release reads versions 3 and 4")
        rounds = _integer(document, "rounds", 1)
        done = _integer(document, "done", 0)
        problem = None if document.get("problem") is None else _integer(document, "problem", 0)
        estimates = _estimates(document) if done else None
        feedback = _feedback(document["annealer"]) if "annealer" in document else None
        return cls(rounds, done=done, _estimates=estimates, _problem=problem, _feedback=feedback)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON."""
        document: dict[str, object] = {"format": _FORMAT, "version": _VERSIONS[self._feedback is not None]}
        document |= {"rounds": self.rounds, "done": self.done, "problem": self._problem}
        if self._estimates:
            document |= {name: array.tolist() for name, array in self._estimates._asdict().items()}
        if self._feedback:
            document["annealer"] = _as_document(self._feedback)
        with replacing(os.fspath(path)) as stream:
            stream.write(json.dumps(document).encode())

    def fitted(self, module: Sat | Pubo, max_terms: int = MAX_TERMS) -> Qubo:
        """A QUBO in the module's own variables, whose low states are good ones near the profile."""
        expansion = expansion_of(module)
        check_expansion(expansion.size, max_terms, "compile without a profile")
        builder = Builder(module.to(Pubo, terms=Terms.of(), constraints=(), offset=0.0, guarantee="none"))
        for terms in expansion.terms(self._estimates_for(expansion), self._is_of_part):
            builder.add_terms(terms)
        return builder.build(Qubo)

    def _basis_for(self, module: Sat | Pubo) -> tuple[Expansion, Estimates]:
        """What `fitted` makes its terms of."""
        expansion = expansion_of(module)
        return expansion, self._estimates_for(expansion)

    def _estimates_for(self, expansion: Expansion) -> Estimates:
        """Its estimates, or a first guess. Raises if they were made for another problem."""
        estimates = self._estimates or expansion.guess()
        has_same_variables = len(estimates.marginals) == expansion.variable_count
        has_same_rows = len(estimates.weights) == len(expansion.rows)
        if not (has_same_variables and has_same_rows and self._problem in (None, expansion.checksum)):
            raise UsageError("the profile is that of another problem, or of other flags")
        return estimates

    def _updated(self, module: Sat | Pubo, states: Bits, counts: Sequence[int] | None) -> Self:
        """The profile after one more round, in which each of the states came up so many times."""
        expansion = expansion_of(module)
        estimates = expansion.updated(
            self._estimates_for(expansion), states, counts, self.rounds, not self.done
        )
        return replace(self, done=self.done + 1, _estimates=estimates, _problem=expansion.checksum)

    def _updated_on_chip(
        self,
        module: Sat | Pubo,
        chains: Chains,
        factor: float | None,
        reads: Bits,
        counts: Sequence[int] | None,
    ) -> Self:
        """As `_updated`, from reads of the qubits. The `factor` is that of the next chain strength."""
        updated = self._updated(module, chains.votes(reads), counts)
        earlier = self._feedback
        if earlier is not None and len(earlier.means) != len(module.variables):
            earlier = None
        feedback = after_round(earlier, module, chains, factor, reads, counts)
        return replace(updated, _feedback=feedback)


def _entry(document: dict[str, object], key: str) -> object:
    if key not in document:
        raise LsrcError(f'"{key}" is missing')
    return document[key]


def _integer(document: dict[str, object], key: str, least: int) -> int:
    value = _entry(document, key)
    if type(value) is not int or value < least:
        raise LsrcError(f'"{key}" must be a whole number from {least}, not {json.dumps(value)[:40]}')
    return value


def _numbers(document: dict[str, object], key: str) -> Floats:
    try:
        return np.array(shapes.each_of(shapes.a_number)(_entry(document, key)), np.float64)
    except shapes.Misfit as misfit:
        which = f"entry {int(misfit.path[0]) + 1} of " if misfit.path else ""
        raise LsrcError(f'{which}"{key}" must be {misfit.wanted}') from None


def _estimates(document: dict[str, object]) -> Estimates:
    found = Estimates(*(_numbers(document, key) for key in Estimates._fields))
    for key in ("multipliers", "means", "variances"):
        count = len(found._asdict()[key])
        if count != len(found.weights):
            raise LsrcError(f'"{key}" has {count} entries, but "weights" has {len(found.weights)}')
    are_probabilities = (found.marginals >= -_ROUNDING) & (found.marginals <= 1 + _ROUNDING)
    for key, are_sound, wanted in (
        ("marginals", are_probabilities, "from 0 to 1"),
        ("weights", found.weights > 0, "positive"),
        ("variances", found.variances >= 0, "0 or more"),
    ):
        if not are_sound.all():
            raise LsrcError(f'entry {are_sound.argmin() + 1} of "{key}" must be {wanted}')
    return found


def _as_document(feedback: Feedback) -> dict[str, object]:
    return {
        "means": feedback.means.tolist(),
        "best": None if feedback.best is None else feedback.best.tolist(),
        "factor": feedback.factor,
        "chains": [list(map(stored_qubit, chain)) for chain in feedback.chains],
    }


def _feedback(value: object) -> Feedback:
    spin = shapes.such("a number from -1 to 1", lambda each: abs(shapes.a_number(each)) <= 1)
    factor = shapes.such("positive, or null", lambda each: each is None or shapes.a_number(each) > 0)
    qubit = shapes.such("a number or a name", lambda each: type(each) in (int, str))
    try:
        document = shapes.an_object(value)
        best = None
        if document.get("best") is not None:
            best = np.array(shapes.at_key(document, "best", shapes.each_of(shapes.between(0, 1))), np.uint8)
        found = Feedback(
            np.array(shapes.at_key(document, "means", shapes.each_of(spin)), np.float64),
            best,
            shapes.at_key(document, "factor", factor, None),
            shapes.at_key(document, "chains", shapes.each_of(shapes.each_of(qubit))),
        )
    except shapes.Misfit as misfit:
        where = ".".join(map(str, ["annealer", *misfit.path]))
        raise LsrcError(f'"{where}" must be {misfit.wanted}') from None
    if len(found.means) != len(found.chains) or (best is not None and len(best) != len(found.means)):
        raise LsrcError('"annealer" must have a mean, a best bit and a chain for each variable')
    return found
