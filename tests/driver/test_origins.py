"""The shares of every term add up to its coefficient, and each is the doing of the source that it names."""

import pickle
import random
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, count

import numpy as np
import pytest
from helpers.oracle import ROOT

import lsrc

pytestmark = pytest.mark.filterwarnings("ignore::lsrc.LsrcWarning")

BITS = "abcdefg"
WEIGHTS = (1, 2, 3, 0.5, 0.1, 1.25, 40, 700)


def literals(draw, size):
    return [draw.choice(("", "~")) + name for name in draw.sample(BITS, size)]


def random_clauses(seed):
    """The head of a text and its rules by name. The first clause comes twice, with another weight."""
    draw = random.Random(seed)
    rules = {}
    for number in range(8):
        clause = " | ".join(literals(draw, draw.randint(1, 6)))
        rules[f"wish[{number}]"] = f"clause[{draw.choice(WEIGHTS)}] wish[{number}]: {clause}"
    rules["again"] = f"clause[3] again:{rules['wish[0]'].partition(':')[2]}"
    for number in range(3 * (seed % 2)):
        rules[f"must[{number}]"] = f"hard must[{number}]: {' | '.join(literals(draw, draw.randint(2, 4)))}"
    return f"lsrc 3\nsat\nvar {' '.join(BITS)}\n", rules


def random_model(seed, is_plain=False):
    """A feasible model. Unless it is plain, it has an integer, formulas and soft constraints."""
    draw = random.Random(seed)
    point = {name: draw.randint(0, 1) for name in BITS}
    products = [" ".join(draw.sample(BITS, draw.randint(1, 3))) for _ in range(7)]
    objective = " ".join(f"{draw.choice('+-')} {draw.choice(WEIGHTS)} {each}" for each in products)
    head = f"lsrc 3\nmodel\nvar {' '.join(BITS)}\n"
    rules = {}
    for number, size in enumerate((3, 4, 5)):
        weights = {name: draw.choice((1, 1, 2, 3, 5)) for name in draw.sample(BITS, size)}
        value = sum(weight * point[name] for name, weight in weights.items())
        relation = draw.choice((f"= {value}", f"<= {value + 1}", f">= {value - 1}"))
        total = " + ".join(f"{weight} {name}" for name, weight in weights.items())
        rules[f"row[{number}]"] = f"require row[{number}]: {total} {relation}"
    clause = [name if point[name] or draw.random() < 0.5 else f"~{name}" for name in BITS[1:]]
    rules["some"] = f"hard some: {' | '.join([('~a', 'a')[point['a']], *clause])}"
    if is_plain:
        return f"{head}minimise 3 {objective}\n", rules
    rules["wish"] = f"clause[1.5] wish: {' | '.join(literals(draw, 6))}"
    rules["either"] = "clause[2] either: ({} & {} & {}) | ({} ^ {}) | {}".format(*literals(draw, 6))
    rules["near"] = f"soft[0.3] near: n + a + 2 b <= 2 per {draw.choice(('unit', 'square'))}"
    rules["link"] = "require link: n + c + d >= 1"
    return f"{head}int n in 0..3\nminimise 3 {objective} + 0.7 n e\n", rules


def parsed(head, rules, without=None):
    return lsrc.parse(head + "".join(f"{line}\n" for name, line in rules.items() if name != without))


def coefficients(module):
    """By the names of each term's variables."""
    polynomial = module.hamiltonian() if isinstance(module, lsrc.Circuit) else module
    names = module.variables.names
    found = {tuple(names[v] for v in term): number for term, number in polynomial.terms}
    return defaultdict(float, found | {(): polynomial.offset})


def checked_sources(compilation):
    """All the sources, once the shares are known to add up, also for the pairs that are no term."""
    terms = coefficients(compilation.module)
    noise = 1e-12 * max(map(abs, terms.values()))
    sources = set()
    for term in {*terms, *combinations(compilation.module.variables.names[:5], 2)}:
        shares = compilation.origin(*term)
        assert sum(shares.values()) == pytest.approx(terms[term], rel=1e-12, abs=noise), term
        sources.update(shares)
    return sources


def passes_among(sources, compilation):
    return sources & {report.name for report in compilation.reports}


@pytest.mark.parametrize(
    ("draw", "level", "emit", "guarantee", "encoding"),
    [
        (random_clauses, 0, "pubo", None, None),
        (random_clauses, 0, "circuit", "optimum", None),
        (random_clauses, 1, "qubo", None, None),
        (random_clauses, 1, "pubo", "optimum", None),
        (random_clauses, 2, "qubo", None, None),
        (random_clauses, 2, "ising", "optimum", None),
        (random_clauses, 3, "qubo", None, None),
        (random_clauses, 4, "ising", "optimum", None),
        (random_clauses, "best", "circuit", None, None),
        (random_model, 0, "qubo", None, "one-hot"),
        (random_model, 0, "ising", "optimum", "binary"),
        (random_model, 1, "circuit", None, "binary"),
        (random_model, 1, "qubo", "optimum", "domain-wall"),
        (random_model, 2, "pubo", None, "domain-wall"),
        (random_model, 2, "circuit", "optimum", "one-hot"),
        (random_model, 3, "ising", "optimum", "binary"),
        (random_model, 4, "pubo", None, "one-hot"),
        (random_model, "best", "qubo", "optimum", "binary"),
    ],
)
def test_shares_add_up_and_no_pass_is_left_with_any(draw, level, emit, guarantee, encoding):
    head, rules = draw(random.Random(f"{emit}{level}").randrange(1000))
    options = {"angles": "ramp", "objective": "cx"} if emit == "circuit" else {}
    compilation = lsrc.compile(
        parsed(head, rules), opt_level=level, emit=emit, guarantee=guarantee, encoding=encoding, **options
    )
    sources = checked_sources(compilation)
    assert sources
    added = {name for name in compilation.module.variables.names if name.startswith("y")}
    assert sources <= {"objective", "n", *rules, *added}, compilation.pipeline


@pytest.mark.parametrize(
    "passes",
    [
        "penalise{keep=0},gadget,fold-complements",
        "penalise,share-pairs{greedy=2},gadget",
        "penalise,monomial-based{penalty=boros}",
        "penalise,lsr{degree=3},spin,unspin{keep=2},lsr",
        "remove-slack,strike-literals,tighten,penalise{keep=1},synthesise",
    ],
)
def test_other_pipelines_explain_all_their_terms(passes):
    compilation = lsrc.compile(parsed(*random_model(len(passes))), passes=passes)
    assert not passes_among(checked_sources(compilation), compilation)


def test_the_encoding_of_a_real_is_laid_to_the_integer_of_its_grid():
    problem = lsrc.parse("lsrc 3\nmodel\nvar a\nreal t in 0..1 step 0.25\nminimise t t - 0.7 a t\n")
    compilation = lsrc.compile(problem, emit="qubo", encoding="one-hot")
    assert checked_sources(compilation) - {*compilation.module.variables.names} == {"objective", "t_steps"}


def test_long_products_of_spins_keep_their_source():
    names = " ".join(f"s{number}" for number in range(14))
    ising = lsrc.parse(f"lsrc 1\nising\nvar {names}\nminimise\n -1.5 {names}\n +2 s0 s1\n")
    assert checked_sources(lsrc.compile(ising, emit="qubo")) == {"objective"}


def notes_in(compilation):
    lines = lsrc.dumps(compilation, annotate=True).splitlines()
    return {line.split()[1]: line.partition("  # ")[2] for line in lines if line.startswith("aux")}


def assert_deleting_removes_just_its_share(head, rules, **options):
    whole = lsrc.compile(parsed(head, rules), **options)
    notes = notes_in(whole)
    changed = 0
    for rule in rules:
        rest = lsrc.compile(parsed(head, rules, without=rule), **options)
        other_notes = notes_in(rest)
        name_of = {note: name for name, note in notes.items()}
        expected = coefficients(whole.module)
        for term, number in coefficients(rest.module).items():
            renamed = [name_of[other_notes[name]] if name in other_notes else name for name in term]
            expected[tuple(sorted(renamed, key=whole.module.variables.names.index))] -= number
        for term, lost in expected.items():
            assert whole.origin(*term).get(rule, 0) == pytest.approx(lost, abs=1e-7), (rule, term)
            changed += abs(lost) > 1e-7
    assert changed > len(rules)


@pytest.mark.parametrize(("seed", "emit"), list(enumerate(["pubo", "ising", "circuit"])))
def test_deleting_a_constraint_removes_just_its_share(seed, emit):
    assert_deleting_removes_just_its_share(*random_model(seed, True), opt_level=0, emit=emit, penalty=5000)


@pytest.mark.parametrize("level", [0, 1, 2, 3, 4, "best"])
def test_deleting_a_constraint_of_a_quadratic_model_under_each_preset(level):
    draw = random.Random(str(level))
    head = f"lsrc 3\nmodel\nvar {' '.join(BITS)}\nminimise 0.1 a b - 3 c + 40 d e - 1.25 f g + 2\n"
    sizes = {"= 1": 3, "<= 1": 4, "<= 3": 6, ">= 2": 7}
    rules = {
        f"row{size}": f"require row{size}: {' + '.join(draw.sample(BITS, size))} {relation}"
        for relation, size in sizes.items()
    }
    options = {"opt_level": level, "emit": "qubo", "penalty": 300, "guarantee": "exact"}
    assert_deleting_removes_just_its_share(head, rules, **options)


@pytest.mark.parametrize(
    "passes", ["normalise,sat-to-pubo", "normalise,eliminate-positive{keep=0},sat-to-pubo,fold-complements"]
)
def test_deleting_a_clause_removes_just_its_share_also_of_a_merged_one(passes):
    assert_deleting_removes_just_its_share(*random_clauses(2), passes=passes)


def test_the_share_of_a_clause_is_its_cost_where_the_added_variables_are_right():
    head, rules = random_clauses(2)
    alone = {rule: parsed(head, {rule: line}) for rule, line in rules.items()}
    compilation = lsrc.compile(parsed(head, rules), emit="qubo")
    names = compilation.module.variables.names
    terms = [(), *combinations(names, 1), *combinations(names, 2)]
    origins = {term: compilation.origin(*term) for term in terms}
    for bits in np.random.default_rng(1).integers(0, 2, (30, len(BITS))):
        state = dict(zip(names, compilation.complete(bits), strict=True))
        costs = defaultdict(float)
        for term in terms:
            for source, share in origins[term].items():
                costs[source] += share * all(state[name] for name in term)
        for rule in rules:
            assert costs.pop(rule, 0) == pytest.approx(alone[rule].energies(bits[None])[0], abs=1e-9)
        assert all(abs(penalty) < 1e-9 for penalty in costs.values())


@pytest.mark.parametrize("draw", [random_clauses, random_model])
def test_a_fit_keeps_for_itself_only_its_pull_on_single_variables(draw, tmp_path):
    for seed in range(2):
        problem = parsed(*draw(seed))
        path = tmp_path / f"{seed}.json"
        for _ in range(2):
            compilation = lsrc.compile(problem, profile=path)
            samples = np.random.default_rng(seed).integers(0, 2, (9, len(compilation.module.variables)))
            compilation.profile(samples).save(path)
            checked_sources(compilation)
            for term in coefficients(compilation.module):
                assert len(term) == 1 or "fit" not in compilation.origin(*term)


def test_the_pull_of_a_first_fit_is_nothing_so_all_its_terms_are_explained():
    compilation = lsrc.compile(parsed(*random_model(1)), profile=lsrc.Profile())
    sources = checked_sources(compilation)
    assert "objective" in sources and "link" in sources and "fit" not in sources


@pytest.mark.parametrize("guarantee", ["exact", "none"])
def test_on_an_annealer_the_chains_are_the_pass_s_and_the_rest_is_split(guarantee):
    problem = parsed(*random_model(3, True))
    options = {"guarantee": guarantee, "opt_level": 1, "penalty": 900}
    compilation = lsrc.compile(problem, device="pegasus:4", **options)
    logical = lsrc.compile(problem, emit="ising", **options)
    assert passes_among(checked_sources(compilation), compilation) == {"embed"}
    owner = {qubit: name for name, chain in compilation.embedding.items() for qubit in chain}
    qubits = list(compilation.module.variables)
    gathered = defaultdict(lambda: defaultdict(float))
    for term, _ in compilation.module.terms:
        shares = compilation.origin(*(qubits[v] for v in term))
        owners = tuple({owner[qubits[v]] for v in term})
        if len(term) == 2:
            assert (set(shares) == {"embed"}) if len(owners) == 1 else ("embed" not in shares)
        if len(owners) == len(term) == 2:
            for source, share in shares.items():
                gathered[owners][source] += share
    scale = float(lsrc.dumps(compilation.module).partition("\nscale ")[2].split()[0])
    assert gathered
    for owners, shares in gathered.items():
        assert {source: share * scale for source, share in shares.items()} == pytest.approx(
            logical.origin(*owners)
        )
    with pytest.raises(lsrc.UsageError, match="'a' has the chain"):
        compilation.origin("a")


def test_a_clause_too_long_to_multiply_out_is_traced_in_a_circuit():
    names = [f"v{number}" for number in range(40)]
    text = (
        f"lsrc 3\nsat\nvar {' '.join(names)}\nclause[3] long: ~{' | '.join(names)}\nclause short: v0 | v1\n"
    )
    compilation = lsrc.compile(lsrc.parse(text), passes="synthesise")
    assert compilation.origin("v0", "v1") == {"short": 0.25, "long": -3 * 2.0**-40}
    assert compilation.origin() == {"short": 0.25, "long": 3 * 2.0**-40}
    assert compilation.explain().families["long"].couplings == 1


SMALL = """lsrc 3
model
var a b c
int n in 0..3
minimise 2 a b + 3 c + n a
require pick: a + b + c = 1
require n + c <= 2
"""


def test_what_a_users_pass_adds_is_laid_to_it():
    def nudge(module: lsrc.Qubo) -> lsrc.Qubo:
        builder = lsrc.Builder(module)
        builder.add_terms(module.terms)
        builder.add_term([0, 1], 0.25)
        builder.add_term([builder.define_and(0, 2), 1], 7)
        return builder.build(lsrc.Qubo)

    def forbid(module: lsrc.Pubo) -> lsrc.Pubo:
        builder = lsrc.Builder(module)
        builder.add_terms(module.terms)
        builder.add_constraint([([0], 1), ([1], 1)], "<=", 1, "mine")
        return builder.build(lsrc.Pubo)

    def tilt(module: lsrc.Model) -> lsrc.Model:
        return replace(module, terms=lsrc.Terms.join([module.terms, lsrc.Terms.of([(0, 3)], 0.5)]))

    passes = [tilt, "encode-integers", "model-to-pubo", forbid, "penalise", "lsr", nudge]
    compilation = lsrc.compile(lsrc.parse(SMALL), passes=passes, penalty=50)
    checked_sources(compilation)
    assert compilation.origin("a", "b") == {"pick": 100, "forbid": 50, "objective": 2, "nudge": 0.25}
    assert compilation.origin("a", "n_1") == {"objective": 2, "tilt": 1}
    added = compilation.module.variables.names[-1]
    assert compilation.origin("b", added) == {"nudge": 7}
    assert notes_in(compilation)[added] == "added by the pass nudge"
    with pytest.raises(lsrc.UsageError, match="pickled"):
        pickle.loads(pickle.dumps(replace(compilation))).origin()


def test_clauses_that_a_users_pass_builds_anew_keep_their_sources():
    def rebuild(module: lsrc.Sat) -> lsrc.Sat:
        builder = lsrc.Builder(module)
        for clause in module.clauses:
            builder.add_clause(*clause)
        builder.add_clause([~0, ~1], 5)
        builder.fix(2, 0)
        return builder.build(lsrc.Sat)

    problem = lsrc.parse("lsrc 1\nsat\nvar a b c\nclause[2] ~a | ~b\n")
    assert lsrc.compile(problem, passes=[rebuild, "sat-to-pubo"]).origin("a", "b") == {
        "rebuild": 5,
        "clause1": 2,
    }


def test_a_pass_that_cannot_be_repeated_is_an_error():
    calls = count(1)

    def drift(module: lsrc.Pubo) -> lsrc.Pubo:
        return replace(module, offset=next(calls))

    with pytest.raises(lsrc.LsrcError, match="another result each time"):
        lsrc.compile({(0, 1): 1}, passes=[drift]).origin()


def test_variables_go_by_label_or_name_and_mistakes_are_explained():
    labelled = lsrc.compile({(0, ("t", 1)): 2.5, (0,): 1, ("z",): 1}, emit="qubo")
    assert labelled.origin(("t", 1), 0) == labelled.origin("x0", "('t', 1)") == {"objective": 2.5}
    assert labelled.origin(0, "z") == labelled.origin() == {}
    compilation = lsrc.compile(lsrc.parse(SMALL), emit="qubo")
    assert "c2" in pickle.loads(pickle.dumps(compilation)).origin("c", "n_1")
    mistakes = {"no variable 'n_00'.*n_0": ["n_00"], "n_0 to n_1": ["n"], "once": ["a", "a"], "list": [["a"]]}
    for message, term in mistakes.items():
        with pytest.raises(lsrc.UsageError, match=message):
            compilation.origin(*term)
    with pytest.raises(lsrc.UsageError, match="no terms"):
        lsrc.compile(parsed(*random_clauses(0)), emit="sat").origin()


def test_a_rule_with_the_name_of_another_source_keeps_its_own_share():
    x = lsrc.bits("x", 3)
    rules = {"objective": x.sum() == 1, "y1": x[0] + x[1] <= 1, "quadratisation": x[1] + x[2] <= 1}
    problem = lsrc.minimise(x.prod() + 3 * x[0] * x[1], rules)
    compilation = lsrc.compile(problem, passes="model-to-pubo,penalise,lsr", penalty=5)
    sources = checked_sources(compilation)
    assert sources == {*rules, "objective_", "y1_"}
    assert compilation.origin(x[0]) == {"objective": -5}
    assert set(compilation.explain().families) == {*rules, "objective_", "quadratisation_"}


def test_a_variable_may_be_an_element_of_an_array():
    x = lsrc.bits("x", 3)
    compilation = lsrc.compile(lsrc.minimise(2 * x[0] * x[2], x.sum() == 1), emit="qubo", penalty=5)
    assert compilation.origin(x[2], x[0]) == compilation.origin("x[0]", "x[2]") == {"c1": 10, "objective": 2}
    for expression in (x, 2 * x[0], x[0] * x[1]):
        with pytest.raises(lsrc.UsageError, match="single variable"):
            compilation.origin(expression)


def test_a_compilation_that_does_not_ask_imports_no_tracing():
    script = "import sys, lsrc.cli; lsrc.cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, ROOT / "examples/knapsack.ir"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "lsrc.driver.compiling" in loaded
    assert not {"lsrc.analysis.ledger", "lsrc.analysis.shares", "lsrc.driver.tracing"} & set(loaded)
