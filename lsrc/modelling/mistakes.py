"""What a modeller is told when Python would do something else than they mean."""

import inspect

from ..support.errors import UsageError


class ModellingError(UsageError, TypeError, ValueError):
    """Also the errors that NumPy raises in the same places."""


class MissingKeyError(UsageError, KeyError):
    """Also the error that a dict or pandas raises for a key that it lacks."""

    def __str__(self) -> str:
        return self.message


class TruthError(UsageError, ValueError):
    """No TypeError, because pandas takes one that `==` or `!=` raises to mean "not equal"."""


def no_truth() -> UsageError:
    """The error for asking whether an expression is true. It is a TypeError unless pandas could catch it."""
    frame = inspect.currentframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith("pandas."):
            return TruthError(NO_TRUTH)
        frame = frame.f_back
    return ModellingError(NO_TRUTH)


NO_EXTREME = "For max(a, b) write np.maximum(a, b), and for max(e) write e.max()"
NO_DTYPE = "an expression has no dtype. If A is a sparse matrix, write x @ A.T for A @ x"
COMPARE_EACH = (
    "pandas makes booleans of what it compares, so write table.map(lambda e: e == 1) for table == 1, "
    "and frame.to_numpy() @ x for frame @ x"
)
NO_TRUTH = (
    "an expression has no truth value until the model is solved. Write & | ~ for and, or, not; "
    "(0 <= k) & (k <= 3) for 0 <= k <= 3; lsrc.implies(a, b) for if; and c.all() or c.any() for all(c) or "
    f"any(c); and np.stack, not np.array, for an array of expressions. {NO_EXTREME}. {COMPARE_EACH}"
)
NO_VALUE = "an expression has no value until the model is solved; read it from a sample, as in best[x]"
NO_INDEX = "an expression cannot be an index; for a table, write lsrc.element(table, k)"
NO_DIVISION = "an expression can be divided only by numbers, with /; multiply the other side instead"
NO_ASSIGNMENT = "expressions cannot be changed; to fix a variable, add a constraint such as x[0] == 1"
NO_MASK = "a masked element has no value; sum over it, or say what it stands for, as in a.filled(0)"
NO_KEYS = 'this expression has no keys; declare them, as in lsrc.bits("x", keys=names), or index it: x[0]'
NO_PICKLE = "an expression belongs to its process; pickle the model that lsrc.minimise gives"
NO_CONDITION = (
    "expected a condition or a bit, not {}; compare it, as in e >= 1, and put each comparison in brackets: "
    "(a <= 1) | (b >= 2)"
)
