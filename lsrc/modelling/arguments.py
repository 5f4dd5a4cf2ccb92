"""Read the arguments of NumPy's functions as NumPy does, by position or by name."""

from collections.abc import Sequence
from functools import wraps
from typing import TypeVar, cast

import numpy as np

from .dispatch import Argument, Function, Options
from .mistakes import ModellingError

Method = TypeVar("Method", bound=Function)

# For each function, its parameters in NumPy's order. Not every version of NumPy can be asked for them.
_PARAMETERS = {
    "sum": "a axis dtype out keepdims initial where",
    "prod": "a axis dtype out keepdims initial where",
    "mean": "a axis dtype out keepdims",
    **dict.fromkeys(("max", "min", "amax", "amin"), "a axis out keepdims initial where"),
    "all": "a axis out keepdims",
    "any": "a axis out keepdims",
    "var": "a axis dtype out ddof keepdims",
    "average": "a axis weights returned",
    "cumsum": "a axis dtype out",
    "cumprod": "a axis dtype out",
    "trace": "a offset axis1 axis2 dtype out",
    "dot": "a b out",
    "outer": "a b out",
    "isin": "element test_elements assume_unique invert",
    "append": "arr values axis",
    "take": "a indices axis out mode",
    "concatenate": "arrays axis out",
    "stack": "arrays axis out",
    "zeros_like": "a dtype order subok shape",
    "ones_like": "a dtype order subok shape",
}
_UNSUPPORTED = {
    "out": "use the result",
    "initial": "combine it with the result",
    "where": "choose the elements with np.where first",
    "returned": "add up the weights yourself",
}
_DEFAULTS = {"where": True, "returned": False}


def bound(name: str, arguments: Sequence[Argument], options: Options) -> tuple[list[Argument], Options]:
    """The same call with all but the first argument by name, where the function has a `dtype` or the like.

    Arguments that cannot apply to expressions are refused, unless they say what their default says.
    """
    positional = list(arguments)
    named = dict(options)
    if name in _PARAMETERS:
        parameters = _PARAMETERS[name].split()
        if len(positional) > len(parameters) or named.keys() & parameters[: len(positional)]:
            raise ModellingError(f"np.{name} takes each of {', '.join(parameters)} at most once")
        named.update(zip(parameters, positional, strict=False))
        positional = [named.pop(parameters[0])]
    for parameter, advice in _UNSUPPORTED.items():
        value = named.pop(parameter, None)
        if value is not None and value is not _DEFAULTS.get(parameter):
            raise ModellingError(f"np.{name} takes no {parameter}= with expressions; {advice}")
    return positional, named


def as_in_numpy(method: Method) -> Method:
    """Let a method with the parameters `axis` and `keepdims` also take those of NumPy's method."""
    function = getattr(np, method.__name__)

    @wraps(method)
    def adapted(self: object, *arguments: object, **options: object) -> object:
        is_own_order = len(arguments) < 2 or (len(arguments) == 2 and _is_flag(arguments[1]))
        if is_own_order and options.keys() <= {"axis", "keepdims"}:
            return method(self, *arguments, **options)
        return function(self, *arguments, **options)

    return cast(Method, adapted)


def _is_flag(value: object) -> bool:
    return isinstance(value, int | np.bool_)
