"""Read IR text: Lark parses it, and one method a statement gives it meaning."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from lark import Token, UnexpectedCharacters, UnexpectedToken

from ..errors import LsrcError, suggestion, warn
from ..limits import MAX_VARIABLES
from ..parsers import parser
from ..source import Source
from . import LEVELS
from .builder import Builder
from .circuit import SYMBOL, Circuit, Layer
from .constraints import Constraint, Constraints
from .expressions import Expressions, Node, start_of
from .gates import Gate, Gates
from .modules import Module, Pubo, Sat
from .names import TYPE_WORDS
from .printer import VERSION
from .rows import Clauses, Rows, Terms
from .variables import Definitions, Variables

_ALLOWED = {
    "clause": {"sat"},
    "objective": {"pubo", "qubo", "ising"},
    "negated": {"pubo", "qubo", "ising", "circuit"},
    "maxsat": {"sat"},
    "require": {"pubo"},
    **{
        statement: {"circuit"}
        for statement in ("setting", "layer", "cx", "rz", "gate", "measure", "scratch", "conjunction")
    },
}
_KEYWORDS = "var aux fix clause hard minimise maximise require scale offset layer cx rz measure negated after"
_WANTED = {
    "NAME": "a name",
    "NUMBER": "a number",
    "NOT": "'~'",
    "SIGN": "a sign",
    "RELATION": "'>=' or '<='",
    "VBAR": "'|'",
    "AMPERSAND": "'&'",
    "EQUAL": "'='",
    "LPAR": "'('",
    "RPAR": "')'",
    "RSQB": "']'",
    "_OF": "'of'",
    "_NL": "the end of the line",
}
_TYPED = re.compile(
    rf"^[ \t]*(?i:var)[ \t]+(?:({'|'.join(sorted(TYPE_WORDS))})[ \t]+\w|[\w \t]*\b(int|integer)\b)",
    re.MULTILINE,
)
_HEADER = re.compile(r"^[ \t]*lsrc[ \t]+([^\s#]+)", re.IGNORECASE | re.MULTILINE)


def parse_module(source: Source, maximise: bool = False) -> Module:
    """The module in the source. With `maximise`, its objective is maximised whatever it says."""
    header = _HEADER.search(source.text)
    if header and header[1] not in map(str, range(1, VERSION + 1)):
        message = f"this is IR version {header[1][:20]}, and this lsrc reads versions 1 to {VERSION}"
        raise source.error(header.start(1), message)
    try:
        tree = parser("ir").parse(source.text if source.text.endswith("\n") else source.text + "\n")
    except (UnexpectedCharacters, UnexpectedToken) as error:
        raise _syntax_error(source, error) from None
    return _Reader(source, tree.children, maximise).module()


def _syntax_error(source: Source, error: UnexpectedCharacters | UnexpectedToken) -> LsrcError:
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    at = len(source.text.rstrip()) if ended else error.pos_in_stream or 0
    state: Any = error.interactive_parser
    expected = state.accepts()
    found = source.token(at)
    if "_LSRC" in expected:
        return source.error(at, f"IR starts with the line 'lsrc {VERSION}'")
    if "_VAR" in expected:
        hint = suggestion(found.lower(), _KEYWORDS.split()) if len(found) > 2 else ""
        return source.error(at, f"{found!r} starts no statement{hint or '; a sum goes on only after a sign'}")
    wanted = " or ".join(words for terminal, words in _WANTED.items() if terminal in expected)
    return source.error(at, f"expected {wanted}, but found {repr(found) if found else 'the end of the line'}")


class _Reader(Expressions):
    def __init__(self, source: Source, nodes: list[Node], maximise: bool) -> None:
        _, level, *rest = nodes
        self.statements = [each for each in rest if not isinstance(each, Token)]
        declared = any(each.data.startswith(("var", "aux")) for each in self.statements)
        super().__init__(source, implicit=not declared)
        self.module_name = self.name(rest[0]) if len(rest) > len(self.statements) else ""
        self.level = str(level.lower())
        if self.level not in LEVELS:
            raise self.error(level, f"expected a level, one of {', '.join(LEVELS)}")
        self.header = level
        self.maximise = maximise
        self.inputs: int | None = None  # known once an added variable appears
        self.definitions: list[Definitions] = []
        self.fixed: dict[int, int] = {}
        self.clauses: list[Clauses] = []
        self.terms = Terms.of()
        self.constraints: dict[int, Constraint] = {}  # by their places
        self.gates: list[Gates] = []
        self.loose_gates: list[Gate] = []
        self.layers: list[Layer] = []
        self.once: dict[str, Any] = {}  # the statements that may stand only once

    def module(self) -> Module:
        for statement in self.statements:
            kind = statement.data.removesuffix("_lines")
            kind = statement.children[0].lower() if kind == "flag" else kind
            if self.level not in _ALLOWED.get(kind, LEVELS):
                word = self.source.token(start_of(statement))
                raise self.error(statement, f"a {self.level} module cannot hold {word!r}")
            getattr(self, f"read_{statement.data}")(*statement.children)
        self._warn_of_types()
        try:
            module = self._build()
            module.check()
        except LsrcError as error:
            raise self.source.error(start_of(self.header), error.message, kind=type(error)) from None
        return module

    def _warn_of_types(self) -> None:
        """`var int n` declares two bits."""
        if not TYPE_WORDS.isdisjoint(self.positions) and (match := _TYPED.search(self.source.text)):
            word = match[1] or match[2]
            warn(
                f"{self.source.place(match.start(match.lastindex or 0))}: '{word}' is taken for the name of "
                f"a bit, as 'var' has no types; write \"{word}\" if that is meant"
            )

    def _build(self) -> Module:
        names = list(self.positions)
        inputs = len(names) if self.inputs is None else self.inputs
        variables = Variables(
            inputs, tuple(names[:inputs]), Definitions.join(self.definitions), {}, self.fixed
        )
        variables = variables.named(names[inputs:])
        negated = "negated" in self.once or self.once.get("objective", False)
        fields = {"name": self.module_name, "after": self.once.get("after", ""), "negated": negated}
        fields["rounded"] = "rounded" in self.once
        constraints = Constraints.of(self.constraints.values(), self.source, list(self.constraints))
        start = Pubo(variables=variables, terms=Terms.of(), constraints=constraints, **fields)
        if self.level == "circuit":
            gates = Gates.join([*self.gates, Gates.of(self.loose_gates)])
            settings: dict[str, Any] = {
                key: float(self.once.get(key, usual)) for key, usual in (("scale", 1), ("offset", 0))
            }
            settings["scratch"] = self.once.get("scratch", 0)
            return start.to(
                Circuit, gates=gates, layers=tuple(self.layers), measure="measure" in self.once, **settings
            )
        builder = Builder(start)
        if self.level == "sat":
            builder.add_clauses(Clauses.join(self.clauses))
            module = builder.build(Sat)
            return replace(module, maxsat=module.maxsat or "maxsat" in self.once)
        if self.maximise and not negated and not self.definitions:  # before any complement is linked
            builder.add_terms(-self.terms)
            return replace(builder.build(LEVELS[self.level]), negated=True)
        builder.add_terms(self.terms)
        return builder.build(LEVELS[self.level])

    def _set(self, key: str, value: Any, token: Token) -> None:
        if key in self.once:
            raise self.error(token, f"a module has only one {key} statement")
        self.once[key] = value

    def _declare_all(self, names: list[str], run: Token) -> None:
        if len(set(names)) == len(names) and self.positions.keys().isdisjoint(names):
            self.positions.update(zip(names, range(len(self.positions), 1 << 31), strict=False))
            return
        for match in re.finditer(r"(?<=aux )\w+" if run.type == "AUX_LINES" else r"(?<= )\w+", run):
            self.declare(match[0], start_of(run) + match.start())

    def _begin_inputs(self, node: Node) -> None:
        if self.inputs is not None:
            raise self.error(node, "every 'var' must come before the first 'aux'")

    def _begin_added(self) -> int:
        if self.inputs is None:
            self.inputs = len(self.positions)
        return len(self.positions)

    def read_var(self, *names: Token) -> None:
        for token in names:
            self._begin_inputs(token)
            self.declare(self.name(token), start_of(token))

    def read_var_lines(self, run: Token) -> None:
        self._begin_inputs(run)
        self._declare_all(run.replace("\nvar ", " ").split()[1:], run)

    def read_aux(self, name: Token, definition: Node = None) -> None:
        self._begin_added()
        if definition is None:
            self.definitions.append(Definitions.bit(Terms.of(), 0, 0))
        elif definition.data == "product":
            self.definitions.append(
                Definitions.products(Rows.of([list(map(self.literal, definition.children))]))
            )
        else:
            place, size, *total = definition.children
            width = self.integer(size, 1, 1023)
            terms = self.sum(total[0])[0] if total else Terms.of()
            self.definitions.append(Definitions.bit(terms, self.integer(place, 0, width - 1), width))
        self.declare(self.name(name), start_of(name))

    def read_aux_lines(self, run: Token) -> None:
        first = self._begin_added()
        self._declare_all(re.findall(r"aux (\w+) =", run), run)
        rows, places = self.lines(run, keyword=True)
        used = np.ones(len(rows.literals), bool)
        used[rows.offsets[:-1]] = False
        rows = rows.filter(used)
        ahead = rows.count(rows.variables >= np.repeat(first + np.arange(len(rows)), rows.sizes))
        if ahead.any():
            raise self.source.error(places[ahead.argmax()], "a definition may use only earlier variables")
        self.definitions.append(Definitions.products(rows))

    def read_fix(self, name: Token, bit: Token) -> None:
        position = self.variable(name)
        if position in self.fixed or (self.inputs is not None and position >= self.inputs):
            raise self.error(name, "only an input can be fixed, and only once")
        self.fixed[position] = self.integer(bit, 0, 1)

    def read_after(self, passes: Token) -> None:
        self._set("after", self.name(passes), passes)

    def read_flag(self, keyword: Token) -> None:
        self._set(keyword.lower(), True, keyword)

    def read_clause(self, keyword: Token, *parts: Node) -> None:
        hard, weight = keyword.lower() == "hard", 1.0
        if parts and parts[0].data == "weight":
            weight = self.constant(parts[0].children[0])
            if weight < 0 or (hard and (weight < 1 or weight % 1)):
                rule = "a positive integer in a hard clause" if hard else "zero or more"
                raise self.error(parts[0], f"a weight must be {rule}")
            parts = parts[1:]
        self.clauses.append(Clauses.of([list(map(self.literal, parts))], weight, hard))

    def read_clause_lines(self, run: Token) -> None:
        rows, places = self.lines(run, keyword=True)
        hard = np.array([self.source.text[place] == "h" for place in places.tolist()])
        self.clauses.append(Clauses(*rows.arrays, hard))

    def read_objective(self, sense: Token, total: Node) -> None:
        maximise = sense.lower().startswith("max")
        self._set("objective", maximise, sense)
        terms, places = self.sum(total)
        if self.level == "ising" and (terms.literals < 0).any():
            raise self.source.error(
                places[terms.count(terms.literals < 0).argmax()], "a spin has no '~' form"
            )
        for row in np.flatnonzero(terms.sizes > 2).tolist() if self.level == "qubo" else ():
            if len(set(terms[row : row + 1].variables)) > 2:
                raise self.source.error(
                    places[row], "a qubo term has at most two variables; use the level pubo"
                )
        self.terms = -terms if maximise else terms

    def read_require(self, keyword: Token, left: Node, relation: Token, right: Node) -> None:
        terms = [*self.exact_sum(left), *((literals, -value) for literals, value in self.exact_sum(right))]
        factor = math.lcm(*(value.denominator for _, value in terms))
        whole = tuple((literals, int(value * factor)) for literals, value in terms)
        self.constraints[start_of(keyword)] = Constraint(whole, relation.value.replace("==", "="), 0)

    def read_setting(self, keyword: Token, value: Node) -> None:
        self._set(keyword.lower(), self.constant(value), keyword)

    def _signed(self, *tokens: Token) -> float:
        return -self.number(tokens[-1]) if tokens[0] == "-" else self.number(tokens[-1])

    def _angle(self, tree: Node) -> float | str:
        token = tree.children[0]
        if token.type != "NAME":
            return self._signed(*tree.children)
        if not SYMBOL.fullmatch(token):
            raise self.error(token, "an angle is a number, or a symbol whose name starts with gamma or beta")
        return str(token)

    def read_layer(self, _: Token, gamma: Node, beta: Node) -> None:
        self.layers.append(Layer(self._angle(gamma), self._angle(beta)))

    def read_scratch(self, keyword: Token, count: Token) -> None:
        self._set("scratch", self.integer(count, 0, MAX_VARIABLES), keyword)

    def _qubit(self, token: Token) -> int:
        if token.type != "QUBIT":
            return self.variable(token)
        if self.implicit or int(token[1:]) >= len(self.positions) + self.once.get("scratch", 0):
            raise self.error(token, "there is no such qubit; declare the variables and 'scratch' first")
        return int(token[1:])

    def read_cx(self, _: Token, control: Token, target: Token) -> None:
        self.loose_gates.append(Gate("cx", (self._qubit(control), self._qubit(target))))

    def read_rz(self, _: Token, *tokens: Token) -> None:
        self.loose_gates.append(Gate("rz", (self._qubit(tokens[-1]),), self._signed(*tokens[:-1])))

    def read_conjunction(self, keyword: Token, a: Node, b: Node, target: Token) -> None:
        operands = (self._qubit(each.children[-1]) ^ (1 - len(each.children)) for each in (a, b))
        self.loose_gates.append(Gate(keyword.lower(), (*operands, self._qubit(target))))

    def read_gate_lines(self, run: Token) -> None:
        rows, _ = self.lines(run, keyword=True)
        cx = rows.sizes == 2
        controls = np.where(cx, rows.literals[rows.offsets[:-1]], -1)
        gates = Gates(controls, rows.literals[rows.offsets[1:] - 1], np.where(cx, 0, rows.coefficients))
        self.gates += [Gates.of(self.loose_gates), gates]
        self.loose_gates = []

    def read_measure(self, keyword: Token) -> None:
        self._set("measure", True, keyword)
