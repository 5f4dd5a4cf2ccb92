"""The names that an LP file can hold, and what lsrc's own files say beside them in their comments."""

import re
from dataclasses import replace
from typing import Any

from ..ir import Module, Pubo, Qubo, Variables
from ..ir.names import unused_names
from ..ir.programmes import Programme
from ..source import Source

READABLE = re.compile(r"[^\s0-9./+\-*^<>=:\[\]\\](?:[^\s+\-*^<>=:\[\]\\]|\[[^\s\]]*\])*")
_WRITABLE = re.compile(
    r"(?![eE][0-9]|(?i:inf|nan|(?:free|s\.?t\.?|end|m[ai][xn]|m..imi[sz]e|m..imum|bounds?|bin|binary|binaries|"
    r"gen|gencons|generals?|integers?|semis?|sos[12]?|subject|such|pwl|pwlobj)$))[A-Za-z_][\w#$@.(),]{0,200}",
    re.ASCII,
)


def columns(variables: Variables) -> list[str]:
    """Names that other readers take too."""
    names = variables.names
    odd = [v for v, name in enumerate(names) if not _WRITABLE.fullmatch(name)]
    plain = (
        re.sub(r"[^\w(),]", "_", names[v][:100].replace("[", "(").replace("]", ")"), flags=re.ASCII)
        for v in odd
    )
    new = unused_names([name if _WRITABLE.fullmatch(name) else f"_{name}" for name in plain], names)
    renamed = dict(zip(odd, new, strict=True))
    return [renamed.get(v, name) for v, name in enumerate(names)]


def restored(source: Source, programme: Programme, shell: Pubo) -> Module:
    """The programme over the variables that the comments describe."""
    if list(programme.labels) != columns(shell.variables):
        raise source.error(0, "the 'lsrc:' comments do not describe this file's variables")
    module = programme.module()
    kept: dict[str, Any] = {
        name: getattr(shell, name) for name in ("variables", "name", "rounded", "guarantee", "infeasible")
    }
    (module := replace(module, **kept)).check()
    is_qubo = isinstance(module, Pubo) and not module.constrained and len(shell.variables.definitions)
    return module.to(Qubo) if is_qubo else module
