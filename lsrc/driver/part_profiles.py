"""The profile to which a part is fitted. A part is sampled once, so it learns from the earlier parts."""

from dataclasses import replace

import numpy as np

from ..ir import Pubo, Sat
from ..kernels.arrays import Bits
from ..solvers.feedback import Feedback
from ..solvers.float_problem import Role
from .profiles import Profile, expansion_of

_FIRST_WEIGHTS = {
    Role.COST: 1.0,
    Role.CLAUSE: 2.0,
    Role.AT_MOST_ONE: 2.0,
    Role.EQUALITY: 2.0,
    Role.AT_MOST: 1.0,
}
_LIGHTEST = 0.1
_HEAVIEST = 8.0
_PACE = 0.3  # of the logarithm of a weight
_BREAKING = 0.5  # the share of the reads that break a kind of row, to which its weight steers


class PartProfiles:
    """It keeps one weight for each kind of row, and on a chip the factor of the chain strength."""

    def __init__(self) -> None:
        self._weights = np.array([_FIRST_WEIGHTS[role] for role in Role])
        self.factor: float | None = None

    def profile(self, part: Sat | Pubo, state: Bits) -> Profile:
        """About the part's present state."""
        expansion = expansion_of(part)
        weights = self._weights[expansion.roles] if part.constrained else np.ones(len(expansion.rows))
        estimates = expansion.around(state, weights)
        feedback = Feedback(np.where(state, -1.0, 1.0), None, self.factor, [])
        return replace(Profile(1), _estimates=estimates, _feedback=feedback, _is_of_part=True)

    def learn(self, part: Sat | Pubo, reads: Bits) -> None:
        if not part.constrained:
            return
        expansion = expansion_of(part)
        are_violated = expansion.rows.are_violated(expansion.rows.values(reads))
        for role in np.unique(expansion.roles[1:]).tolist():
            share = are_violated[:, expansion.roles == role].any(axis=1).mean()
            self._weights[role] = np.clip(
                self._weights[role] * np.exp(_PACE * (share - _BREAKING)), _LIGHTEST, _HEAVIEST
            )
