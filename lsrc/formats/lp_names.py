"""The names in LP files: those that lsrc gives its columns, and the odd ones that other tools write."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import filterfalse

from ..ir import Constraint, Variables
from ..ir.names import unused_names
from ..modelling.continuous import RANGE_SLACK
from ..modelling.programmes import Programme

ONE = "lsrc_one"
"""A bit that is fixed to 1. It carries the constant, as Gurobi takes a bare number for a name."""

READABLE = re.compile(r"(?!.*->)[^\s0-9./+\-*^<>=:\[\]\\](?:[^\s+\-*^<>=:\[\]\\]|\[[^\s\]]*\])*")
_FORMERLY_WRITABLE = re.compile(  # files of release 0.2 hold these names
    r"(?![eE][0-9]|(?i:inf|nan|(?:free|s\.?t\.?|end|m[ai][xn]|m..imi[sz]e|m..imum|bounds?|bin|binary|binaries|"
    r"gen|gencons|generals?|integers?|semis?|sos[12]?|subject|such|pwl|pwlobj)$))[A-Za-z_][\w#$@.(),]{0,200}",
    re.ASCII,
)
_WRITABLE = re.compile(
    r"(?!(?i:e[e.]|(?:e|ints?|bins|gens|cones|scenario|constraints?|cuts|quadobj(?:var)?|"
    rf"{ONE})$)){_FORMERLY_WRITABLE.pattern}",
    re.ASCII,
)
_ODD_LABEL = re.compile(r"\n[ \t]*+(?=[-*^\[\]]|[^\s:<>=+]*+[<>=+])([^\s:]++):(?=\s)")
_NO_NAME = re.compile(r"[-+]?[0-9.]*(?:(?<=[0-9.])[eE][-+]?[0-9]+)?|[-+*/^<>=\[\]]+|.*:.*")
_PRIVATE = {code: 0xE000 + code for code in range(128)}


def columns(variables: Variables, writable: re.Pattern[str] = _WRITABLE) -> list[str]:
    """Names that no reader takes for a keyword or for part of a number."""
    names = variables.names
    odd = [v for v, name in enumerate(names) if not writable.fullmatch(name)]
    plain = (
        re.sub(r"[^\w(),]", "_", names[v][:100].replace("[", "(").replace("]", ")"), flags=re.ASCII)
        for v in odd
    )
    new = unused_names([name if writable.fullmatch(name) else f"_{name}" for name in plain], names)
    renamed = dict(zip(odd, new, strict=True))
    return [renamed.get(v, name) for v, name in enumerate(names)]


def spellings(variables: Variables) -> Iterator[list[str]]:
    """The columns in each way that lsrc has written them."""
    return (columns(variables, writable) for writable in (_WRITABLE, _FORMERLY_WRITABLE))


def fold_one(programme: Programme) -> int | None:
    """Make the column ONE a constant again, also where another solver has copied the file. Its position."""
    if ONE not in programme.labels:
        return None
    one, rules = programme.labels.index(ONE), programme.constraints
    is_fixed = list(rules[-1:].substituted({}, 0)) == [Constraint((((one,), 1),), "=", 1)]
    if not (is_fixed and programme.lows.get(one, 0) <= 1 <= programme.highs.get(one, 1)):
        return None
    programme.constraints, programme.lows[one], programme.highs[one] = rules[:-1], 1, 1
    programme.integral.discard(one)
    return one


def masked(text: str, listed: Iterable[str], bounded: Iterable[str]) -> tuple[str, dict[str, str]]:
    """The text with odd names in private letters, at the same places; and the name behind each mask.

    Gurobi writes names such as `A-B` and `1st` as they are, between blanks. Such a word is a name if it is
    `listed` as a bit or an integer, or `bounded` as the slack of a range, and also stands elsewhere.
    """
    text = _ODD_LABEL.sub(lambda match: match[0].replace(match[1], match[1].translate(_PRIVATE)), text)
    declared = [*listed, *filter(RANGE_SLACK.fullmatch, bounded)]
    odd = set(filterfalse(_NO_NAME.fullmatch, filterfalse(READABLE.fullmatch, declared)))
    if not odd:
        return text, {}
    uses = Counter(text.split())
    masks = {name: name.translate(_PRIVATE) for name in odd if uses[name] > 1}
    text = re.sub(r"\S+", lambda word: masks.get(word[0], word[0]), text)
    return text, {mask: name for name, mask in masks.items()}
