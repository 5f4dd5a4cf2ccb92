"""What DIMACS and qbsolv files have no place for, kept in their comments.

Lines that start with `c lsrc:` hold the IR of a module without terms: the names, the definitions of the
added variables, the constant and the sign.
"""

import re

from ..ir import Module, Pubo, Terms
from ..ir.printer import print_module, to_text
from ..source import Source

_PREFIX = "c lsrc: "
_LINE = re.compile(r"^[ \t]*c[ \t]+lsrc:.*", re.MULTILINE | re.IGNORECASE)


def write(module: Module) -> str:
    shell = module.to(Pubo, terms=Terms.of(), after="")
    variables = module.variables
    plain = variables.labels is None and not (len(variables.definitions) or variables.fixed)
    if plain and not (shell.offset or shell.name or shell.negated):
        return ""
    return "".join(f"{_PREFIX}{line}\n" for line in to_text(print_module(shell)).split("\n")[:-1])


def read(source: Source, stop: int, variables: int) -> Pubo | None:
    """The module in the comments before `stop`, if there is one. It must have that many variables."""
    lines = list(_LINE.finditer(source.text, 0, stop))
    if not lines:
        return None
    from ..ir.parser import parse_module

    # Blank lines keep the line numbers of errors true.
    text = "\n" * source.text.count("\n", 0, lines[0].start())
    text += "".join(line[0].partition(":")[2].removeprefix(" ") + "\n" for line in lines)
    shell = parse_module(Source(text, source.name))
    if (
        not isinstance(shell, Pubo)
        or len(shell.terms)
        or shell.constraints
        or len(shell.variables) != variables
    ):
        raise source.error(
            lines[0].start(), f"the 'c lsrc:' comments do not describe this file's {variables} variables"
        )
    return shell
