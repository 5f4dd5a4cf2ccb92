"""Read IR text: Lark parses it, and one method a statement gives it meaning.

The grammar's rule `x` is read by the method `read_x`. A rule `x_lines` matches a run of plain statements as
one token, which is converted in bulk. Statements of both forms keep the order in which they were written.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from lark import Token, UnexpectedCharacters, UnexpectedToken

from ...ir import LEVELS
from ...ir.builder import Builder, Pile
from ...ir.constraints import Constraint, Constraints
from ...ir.excesses import POWERS, Excesses, with_reachable_bound
from ...ir.modules import GUARANTEES, Module, Pubo, Sat
from ...ir.names import TYPE_WORDS
from ...ir.reals import Real
from ...ir.rows import Clauses, Rows, Terms
from ...ir.variables import WIDEST, Definitions, Variables
from ...kernels.arrays import Mask, Offsets
from ...support.errors import LimitError, LsrcError
from ...support.limits import MAX_BRACKETED
from ...support.parsers import parser
from ...support.source import Source
from . import circuits, mistakes, way_back
from .chains import read_chains
from .expressions import Expressions, Node, start_of
from .formulas import formula_of
from .printer import VERSION

_FRONT = {"sat", "pubo", "model"}  # the levels whose text may hold a model
# The levels at which a statement may stand. Any other statement may stand at all levels.
_ALLOWED = {
    **dict.fromkeys(("clause", "require", "soft", "integer", "real", "spins", "let"), _FRONT),
    **dict.fromkeys(("aux", "bit", "fix"), LEVELS.keys() - {"model"}),
    **dict.fromkeys((*circuits.STATEMENTS, "rzz"), frozenset({"circuit"})),
    "objective": LEVELS.keys() - {"circuit"},
    "negated": LEVELS.keys() - {"sat"},
    "maxsat": {"sat"},
    "chain": {"pubo", "qubo", "ising"},
}
_BESIDE_CHAINS = {"fix", "after", "flag", "guarantee", *way_back.STATEMENTS}
_HEADER = re.compile(r"^[ \t]*lsrc[ \t]+([^\s#]+)", re.IGNORECASE | re.MULTILINE)
_BIT_HEAD = re.compile(r"aux (\w+) = bit (\d+) of (\d+) \(")
_INDEX = re.compile(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})|-?\w+")


def parse_module(source: Source, maximise: bool = False) -> Module:
    """The module in the source. With `maximise`, its objective is maximised whatever it says."""
    header = _HEADER.search(source.text)
    if header and header[1] not in map(str, range(1, VERSION + 1)):
        message = f"this is IR version {header[1][:20]}, and this lsrc reads versions 1 to {VERSION}"
        raise source.error(header.start(1), message)
    text = source.text if source.text.endswith("\n") else source.text + "\n"
    try:
        tree = parser("ir").parse(text)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        raise mistakes.syntax_error(source, error) from None
    return _Reader(source, tree.children, maximise).module()


class _Heading(NamedTuple):
    """The weight and the name that may open a clause or a constraint, and the rest of it."""

    weight: float
    name: str
    rest: Sequence[Node]


class _Excess(NamedTuple):
    """A soft constraint that costs by how much it is missed."""

    constraint: Constraint
    weight: float
    power: int
    scale: int


def _axis(index: re.Match[str]) -> Sequence[object]:
    """The values that one index of a family takes: a range, or a single word."""
    if index[1]:
        return range(int(index[1]), int(index[2]) + 1)
    return [index[0]]


class _Reader(Expressions):
    """Collects the statements of one text, and builds their module."""

    def __init__(self, source: Source, nodes: list[Node], maximise: bool) -> None:
        _, level, *rest = nodes
        self.statements = [each for each in rest if not isinstance(each, Token)]
        self.level = str(level.lower())
        declared = any(each.data.startswith(("var", "aux", "bit", "answer")) for each in self.statements)
        super().__init__(source, implicit=not declared, spin=self.level == "ising")
        self.module_name = self.name(rest[0]) if len(rest) > len(self.statements) else ""
        if self.level not in LEVELS:
            raise self.error(level, f"expected a level, one of {', '.join(LEVELS)}")
        self.header = level
        self.maximise = maximise
        self.inputs: int | None = None  # known once an added variable appears
        self.definitions: list[Definitions] = []
        self.fixed: dict[int, int] = {}
        self.clauses = Pile(Clauses)
        self.terms = Terms.of()
        self.constraints: list[Constraints] = []
        self.loose_constraints: list[tuple[Constraint, int]] = []  # with their places
        self.excesses: list[_Excess] = []
        self.circuit = circuits.CircuitReader(self)

    def module(self) -> Module:
        chains = [each for each in self.statements if each.data == "chain"]
        if chains:
            variables = self._read_on_qubits(chains)
        else:
            self._read(self.statements)
            variables = self._variables()
        try:
            module = self._build(variables)
            module.check()
        except LsrcError as error:
            raise self.source.error(start_of(self.header), error.message, kind=type(error)) from None
        return module

    def _read_on_qubits(self, chains: list[Node]) -> Variables:
        """The objective names the qubits, and all other statements the variables that those stand for."""
        if self.level not in _ALLOWED["chain"]:
            raise self._misplaced(chains[0], "chain")
        for statement in self.statements:
            if statement.data == "setting" and statement.children[0].lower() == "scale":
                self.circuit.read_setting(*statement.children)
                if not self.once["scale"] > 0:
                    raise self.error(statement, "the scale must be a positive number")
            elif statement.data.startswith(("var", "aux", "bit")) or statement.data in _BESIDE_CHAINS:
                self._read([statement])
            elif statement.data not in ("chain", "objective"):
                raise self.error(statement, "this statement cannot stand beside chains")
        self.implicit = False
        variables = read_chains(self, self._variables(), chains).variables()
        self.positions.clear()
        self.positions.update((name, position) for position, name in enumerate(variables.names))
        self._read([each for each in self.statements if each.data == "objective"])
        return variables

    def _read(self, statements: list[Node]) -> None:
        for statement in statements:
            kind = statement.data.removesuffix("_lines")
            if kind == "flag":
                kind = statement.children[0].lower()
            if self.level not in _ALLOWED.get(kind, LEVELS):
                raise self._misplaced(statement, kind)
            if statement.data not in way_back.STATEMENTS:
                reader = self.circuit if kind in circuits.STATEMENTS else self
                getattr(reader, f"read_{statement.data}")(*statement.children)

    def _misplaced(self, statement: Node, kind: str) -> LsrcError:
        word = "let" if kind == "let" else self.source.token(self._line_of(statement))
        advice = "; use the level model" if _ALLOWED[kind] is _FRONT else ""
        return self.error(statement, f"a {self.level} module cannot hold {word!r}{advice}")

    def _line_of(self, statement: Node) -> int:
        """Where the first word of the statement's line starts."""
        before = self.source.text[: start_of(statement)].rpartition("\n")[2]
        return start_of(statement) - len(before.lstrip())

    def _variables(self) -> Variables:
        if not TYPE_WORDS.isdisjoint(self.positions):
            mistakes.warn_of_types(self.source)
        names = list(self.positions)
        inputs = len(names) if self.inputs is None else self.inputs
        steps = [each for each in self.statements if each.data in way_back.STATEMENTS]
        back = None
        if steps:
            back = way_back.WayBackReader(self.source, implicit=False).read(names[:inputs], steps)
        definitions = Definitions.join(self.definitions)
        variables = Variables(inputs, tuple(names[:inputs]), definitions, {}, self.fixed, back)
        return variables.named(names[inputs:])

    def _build(self, variables: Variables) -> Module:
        constraints = Constraints.join(self._constraint_parts())
        clauses = Clauses.join(self.clauses.parts())
        if self._needs_model(constraints, clauses):
            return self._model(variables, constraints, clauses)
        start = Pubo(variables=variables, terms=Terms.of(), constraints=constraints, **self._common_fields())
        if self.level == "circuit":
            return self.circuit.circuit(start)
        builder = Builder(start)
        if self.level == "sat":
            builder.add_clauses(clauses)
            module = builder.build(Sat)
            return replace(module, maxsat=module.maxsat or "maxsat" in self.once)
        if self.maximise and not start.negated and not self.definitions:  # before any complement is linked
            builder.add_terms(-self.terms)
            return replace(builder.build(LEVELS[self.level]), negated=True)
        builder.add_terms(self.terms)
        return builder.build(LEVELS[self.level])

    def _common_fields(self) -> dict[str, Any]:
        """The fields that a module has at every level."""
        return {
            "name": self.module_name,
            "after": self.once.get("after", ""),
            "rounded": "rounded" in self.once,
            "infeasible": "infeasible" in self.once,
            "negated": "negated" in self.once or self.once.get("objective", False),
            "guarantee": self.once.get("guarantee", "exact"),
        }

    def _needs_model(self, constraints: Constraints, clauses: Clauses) -> bool:
        """Whether the text is a model, by its header or because it holds more than its level can."""
        if self.level == "model" or self.numeric or self.formulas or self.excesses:
            return True
        if self.level == "sat":
            return bool(constraints) or "objective" in self.once
        return len(clauses) > 0

    def _model(self, variables: Variables, constraints: Constraints, clauses: Clauses) -> Module:
        if self.level not in _FRONT:
            raise LsrcError("a comparison in a sum needs the level model")
        if self.definitions or self.fixed:
            raise LsrcError("'aux' and 'fix' cannot stand in a model; name a formula with 'let'")
        excesses = Excesses.of(
            Constraints.of([each.constraint for each in self.excesses]),
            [each.weight for each in self.excesses],
            [each.power for each in self.excesses],
            [each.scale for each in self.excesses],
        )
        return self.formulas.model(
            variables,
            self.terms,
            constraints,
            clauses,
            integers=self.integers,
            reals=self.reals,
            spins=frozenset(self.spins),
            excesses=excesses,
            **self._common_fields(),
        )

    def _constraint_parts(self) -> list[Constraints]:
        """The constraints so far, once those that were read singly have become a part too."""
        if self.loose_constraints:
            constraints, places = zip(*self.loose_constraints, strict=True)
            self.constraints.append(Constraints.of(constraints, self.source, places))
            self.loose_constraints = []
        return self.constraints

    def _declare_all(self, names: list[str], run: Token) -> None:
        """Declare the names of a run. If one is a repeat they go singly, which finds its place."""
        if len(set(names)) == len(names) and self.positions.keys().isdisjoint(names):
            first = len(self.positions)
            self.positions.update(zip(names, range(first, first + len(names)), strict=True))
            return
        pattern = r"(?<= )\S+" if run.type == "VAR_LINES" else r"(?<=aux )\w+"
        for match in re.finditer(pattern, run):
            self.declare(match[0].strip('"'), start_of(run) + match.start())

    def _begin_inputs(self, node: Node) -> None:
        if self.inputs is not None:
            raise self.error(node, "every 'var' must come before the first 'aux'")

    def _begin_added(self) -> int:
        """Close the list of inputs, and give the position of the next added variable."""
        if self.inputs is None:
            self.inputs = len(self.positions)
        return len(self.positions)

    def _members(self, token: Token) -> list[str]:
        """The name, or those of a family such as x[1..3, a]."""
        if token.type != "FAMILY":
            return [self.name(token)]
        stem, _, indices = token.replace(" ", "").removesuffix("]").partition("[")
        matches = list(map(_INDEX.fullmatch, indices.split(",")))
        axes = [_axis(each) for each in matches if each]
        if len(axes) < len(matches) or not all(axes):
            raise self.error(token, "an index is a word, a number, or a rising range such as 1..3")
        if len(self.positions) + math.prod(map(len, axes)) > MAX_BRACKETED:
            message = f"families may declare up to the limit of {MAX_BRACKETED} variables"
            raise self.source.error(start_of(token), message, len(token), LimitError)
        return [f"{stem}[{','.join(map(str, index))}]" for index in product(*axes)]

    def read_var(self, *names: Token) -> list[int]:
        for token in names:
            self._begin_inputs(token)
        return [self.declare(name, start_of(token)) for token in names for name in self._members(token)]

    def read_integer(self, *tokens: Token) -> None:
        positions = self._numeric(tokens[:-1])
        bounds = self.span(tokens[-1], may_be_open=True)
        self.integers.update(dict.fromkeys(positions, bounds))

    def read_real(self, *tokens: Token) -> None:
        given = {each.type: each for each in tokens}
        real = Real()
        if "RANGE" in given:
            low, high = self.bounds(given["RANGE"])
            real = Real(low, high)
            if not real.is_well_formed:
                raise self.error(given["RANGE"], "a range goes from its lowest value to its highest")
        if "RATIO" in given:
            step = self.bounds(given["RATIO"])[0]
            if not 0 < step < math.inf:
                raise self.error(given["RATIO"], "a step is a positive number")
            real = real._replace(step=Fraction(step))
        names = [each for each in tokens if each.type not in ("RANGE", "RATIO")]
        self.reals.update(dict.fromkeys(self._numeric(names), real))

    def _numeric(self, names: Sequence[Token]) -> list[int]:
        """Declare variables that are no bits, and give their positions."""
        positions = self.read_var(*names)
        self.numeric.update(positions)
        return positions

    def read_spins(self, *names: Token) -> None:
        spins = self._numeric(names)
        self.spins.update(spins)
        self.integers.update(dict.fromkeys(spins, (-1, 1)))

    def read_let(self, token: Token, tree: Node) -> None:
        name = self.name(token)
        formula = formula_of(tree, self, self.formulas)
        if name in self.positions or name in self.logic_gates:
            raise self.error(
                token, f"{name!r} is already in use; 'let' gives a new name, before its first use"
            )
        self.logic_gates[name] = self.formulas.named(formula, name)

    def read_var_lines(self, run: Token) -> None:
        self._begin_inputs(run)
        self._declare_all(run.replace("\nvar ", " ").replace('"', "").split()[1:], run)

    def read_aux(self, name: Token, definition: Node = None) -> None:
        self._begin_added()
        if definition is None:
            self.definitions.append(Definitions.bit(Terms.of(), 0, 0))
        elif definition.data == "product":
            factors = list(map(self.literal, definition.children))
            self.definitions.append(Definitions.products(Rows.of([factors])))
        else:
            place, size, *total = definition.children
            width = self.integer(size, 1, WIDEST)
            terms = self.sum(total[0])[0] if total else Terms.of()
            self.definitions.append(Definitions.bit(terms, self.integer(place, 0, width - 1), width))
        self.declare(self.name(name), start_of(name))

    def read_aux_lines(self, run: Token) -> None:
        first = self._begin_added()
        self._declare_all(re.findall(r"aux (\w+) =", run), run)
        rows, places = self.lines(run, keyword=True)
        are_factors = np.ones(len(rows.literals), bool)
        are_factors[rows.offsets[:-1]] = False  # the first name of a line is the one that it defines
        rows = rows.filter(are_factors)
        defined = rows.spread(first + np.arange(len(rows)))
        self._expect_earlier(rows.variables >= defined, rows.spread(places))
        self.definitions.append(Definitions.products(rows))

    def read_bit_lines(self, run: Token) -> None:
        first = self._begin_added()
        heads = list(_BIT_HEAD.finditer(run))
        self._declare_all([head[1] for head in heads], run)
        # Blanks in place of the heads, and a line for each term, leave every name where it is.
        text = _BIT_HEAD.sub(lambda head: " " * len(head[0]), run).replace(" +", "\n+").replace(" -", "\n-")
        terms, places = self.lines(run.update(value=text.replace(")\n", " \n")), keyword=False)
        starts = np.searchsorted(places - start_of(run), [*(head.start() for head in heads), len(run)])
        bits, widths = np.array([head.group(2, 3) for head in heads], np.int32).T
        definitions = Definitions(starts, terms, bits, widths)
        defined = first + np.repeat(np.arange(len(heads)), np.diff(terms.offsets[starts]))
        self._expect_earlier(terms.variables >= defined, terms.spread(places))
        outside = bits >= widths
        if outside.any():
            at = start_of(run) + heads[outside.argmax()].start(2)
            raise self.source.error(at, "expected a bit below the width")
        self.definitions.append(definitions)

    def _expect_earlier(self, ahead: Mask, places: Offsets) -> None:
        if ahead.any():
            raise self.source.error(places[ahead.argmax()], "a definition may use only earlier variables")

    def read_fix(self, name: Token, bit: Token) -> None:
        position = self.variable(name)
        if position in self.fixed or (self.inputs is not None and position >= self.inputs):
            raise self.error(name, "only an input can be fixed, and only once")
        self.fixed[position] = self.integer(bit, 0, 1)

    def read_after(self, passes: Token) -> None:
        self.set_once("after", self.name(passes), passes)

    def read_flag(self, keyword: Token) -> None:
        self.set_once(keyword.lower(), True, keyword)

    def read_guarantee(self, word: Token) -> None:
        if word.lower() not in GUARANTEES:
            raise self.error(word, f"expected a guarantee, one of {', '.join(GUARANTEES)}")
        self.set_once("guarantee", word.lower(), word)

    def _heading(self, parts: Sequence[Node], hard: bool = False) -> _Heading:
        weight = 1.0
        if parts and parts[0].data == "weight":
            weight = self.constant(parts[0].children[0])
            if hard and (weight < 1 or weight % 1):
                raise self.error(parts[0], "a weight must be a positive integer in a hard clause")
            if weight < 0:
                raise self.error(parts[0], "a weight must be zero or more")
            parts = parts[1:]
        name = ""
        if parts and parts[0].data == "label":
            name = self.name(*parts[0].children)
            parts = parts[1:]
        return _Heading(weight, name, parts)

    def read_clause(self, keyword: Token, *parts: Node) -> None:
        hard = keyword.lower() == "hard"
        weight, name, rest = self._heading(parts, hard)
        literals = self.formulas.clause(formula_of(rest[0], self, self.formulas)) if rest else ()
        self.clauses.add(literals, weight, hard, name=name)

    def read_clause_lines(self, run: Token) -> None:
        rows, places, names = self.labelled_lines(run, keyword=True)
        self.expect_bits(rows, np.ones(len(rows.literals), bool), places)
        letters = np.frombuffer(run.encode("ascii", "replace"), np.uint8)[places - start_of(run)]
        are_hard = np.isin(letters, list(b"hH"))  # by the first letter of each keyword
        self.clauses.extend(Clauses(*rows.arrays, are_hard, names=names))

    def read_objective(self, sense: Token, total: Node) -> None:
        maximise = sense.lower().startswith("max")
        self.set_once("objective", maximise, sense)
        terms, places = self.sum(total)
        if self.level == "ising":
            self._expect_no_complement(terms, places)
        elif self.level == "qubo":
            self._expect_quadratic(terms, places)
        self.terms = -terms if maximise else terms

    def _expect_no_complement(self, terms: Terms, places: Offsets) -> None:
        complements = terms.literals < 0
        if complements.any():
            raise self.source.error(places[terms.count(complements).argmax()], "a spin has no '~' form")

    def _expect_quadratic(self, terms: Terms, places: Offsets) -> None:
        for row in np.flatnonzero(terms.sizes > 2).tolist():
            if len(set(terms[row : row + 1].variables)) > 2:  # a variable may stand in a term twice
                message = "a qubo term has at most two variables; use the level pubo"
                raise self.source.error(places[row], message)

    def read_require(self, keyword: Token, *parts: Node) -> None:
        _, name, chain = self._heading(parts)
        for link in self.links(chain):
            if link.is_negated:
                is_broken = ~self.formulas.comparison(link.constraint)
                self.clauses.add(self.formulas.clause(is_broken), 1.0, True, name=name)
            else:
                self.loose_constraints.append((replace(link.constraint, name=name), start_of(keyword)))

    def read_soft(self, keyword: Token, *parts: Node) -> None:
        """Without `per`, the weight is charged once if the chain fails. With it, by how much it does."""
        weight, name, chain = self._heading(parts)
        per = chain[-1]
        if not isinstance(per, Token):
            self.clauses.add(self.formulas.clause(self.truth(chain)), weight, False, name=name)
            return
        power = POWERS[per.lower().split()[1]]
        relations = [each for each in chain[:-1] if isinstance(each, Token)]
        for link, relation in zip(self.links(chain[:-1]), relations, strict=True):
            constraint = link.constraint
            if link.is_negated:
                which = "'!='" if constraint.relation == "=" else "'<' or '>' on a real"
                raise self.error(per, f"{which} is missed by no amount, so its weight is charged once")
            if relation in ("<", ">"):
                constraint = with_reachable_bound(constraint, self.spins)
            self.excesses.append(_Excess(replace(constraint, name=name), weight, power, link.scale))

    def read_require_lines(self, run: Token) -> None:
        self._constraint_parts().append(self.constraint_lines(run))
