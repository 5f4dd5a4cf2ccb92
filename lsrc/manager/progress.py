"""Show on a status line which pass runs."""

from typing import Any

from ..support.progress import StatusLine
from .passes import Pass
from .planning import Plan
from .running import Observer


class Progress(StatusLine, Observer):
    _round, _step, _steps, _done = "", "", 0, 0

    def searching(self, done: int, total: int) -> None:
        self.show(f"trying encodings ({done}/{total})")

    def planned(self, plan: Plan) -> None:
        self._steps, self._done = len(plan.steps), 0

    def before(self, step: Pass) -> None:
        self._done += 1
        self._step = f"{self._round}{step.name} ({self._done}/{self._steps})"
        self.show(self._step)

    def advanced(self, done: int, total: int) -> None:
        self.show(f"{self._step}, {done / max(total, 1):.0%}")

    def solving(self, round: int, best: Any) -> None:
        found = (
            "" if best is None else f"best cost {best.cost:.10g}" if best.feasible else "nothing feasible yet"
        )
        self._round = f"round {round}, {found}; " if found else ""
        self.show(f"round {round}, {found}" if found else "solving")
