"""What the samples of earlier rounds have shown, and the file that holds it."""

import json
import os
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..formats.reading import read_source
from ..formats.writing import replacing
from ..ir import Builder, Pubo, Qubo, Sat, Terms, check_expansion
from ..kernels.arrays import Bits
from ..solvers.fitting import Estimates, Expansion
from ..support.errors import LsrcError, UsageError
from ..support.limits import MAX_TERMS

_HEAD = {"format": "lsrc-profile", "version": 3}


def expansion_of(module: Sat | Pubo) -> Expansion:
    """It is kept with the module, as a cached property would be."""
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

    def __post_init__(self) -> None:
        if not (isinstance(self.rounds, int) and isinstance(self.done, int) and self.rounds > 0 <= self.done):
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
            document = json.loads(source.text)
            if {key: document[key] for key in _HEAD} != _HEAD:
                raise ValueError
            estimates = _estimates(document) if document["done"] else None
            return cls(
                document["rounds"],
                done=document["done"],
                _estimates=estimates,
                _problem=document.get("problem"),
            )
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError, UsageError):
            raise LsrcError(f"{source.name} is not a profile as lsrc writes them") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON."""
        arrays = self._estimates._asdict() if self._estimates else {}
        document = _HEAD | {"rounds": self.rounds, "done": self.done, "problem": self._problem}
        with replacing(os.fspath(path)) as stream:
            stream.write(
                json.dumps(document | {name: each.tolist() for name, each in arrays.items()}).encode()
            )

    def fitted(self, module: Sat | Pubo, max_terms: int = MAX_TERMS) -> Qubo:
        """A QUBO in the module's own variables, whose low states are good ones near the profile."""
        expansion = expansion_of(module)
        check_expansion(expansion.size, max_terms, "compile without a profile")
        builder = Builder(module.to(Pubo, terms=Terms.of(), constraints=(), offset=0.0, guarantee="none"))
        for terms in expansion.terms(self._for(expansion)):
            builder.add_terms(terms)
        return builder.build(Qubo)

    def _for(self, expansion: Expansion) -> Estimates:
        estimates, rules = self._estimates or expansion.guess(), expansion.rules
        sizes = len(estimates.marginals), len(estimates.weights)
        if sizes != (rules.variables, len(rules.sizes)) or self._problem not in (None, expansion.checksum):
            raise UsageError("the profile is that of another problem, or of other flags")
        return estimates

    def _updated(self, module: Sat | Pubo, states: Bits, counts: Any) -> Self:
        expansion = expansion_of(module)
        estimates = expansion.updated(self._for(expansion), states, counts, self.rounds, not self.done)
        return replace(self, done=self.done + 1, _estimates=estimates, _problem=expansion.checksum)


def _estimates(document: dict[str, Any]) -> Estimates:
    found = Estimates(*(np.array(document[name], np.float64) for name in Estimates._fields))
    is_sound = (
        all(each.ndim == 1 and np.isfinite(each).all() for each in found) and len({*map(len, found[1:])}) == 1
    )
    if not (is_sound and (found.weights > 0).all() and (found.variances >= 0).all()):
        raise ValueError
    return found
