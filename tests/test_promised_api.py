"""A program written against a release keeps working: its API may be added to, and not changed."""

import argparse
import dataclasses
import inspect
import re
import tomllib
from pathlib import Path

import pytest
from oracle import assert_exact, energies

import lsrc
from lsrc.cli import command

STORED = Path(__file__).with_name("release_1")
API = tomllib.loads((STORED / "api.toml").read_text("utf-8"))
FORMULA = STORED / "formula.cnf"
P = inspect.Parameter


def find(name):
    owner, _, member = name.partition(".")
    return getattr(getattr(lsrc, owner), member) if member else getattr(lsrc, owner)


def test_every_name_is_still_public():
    assert [name for name in API["names"] if name not in lsrc.__all__ or not hasattr(lsrc, name)] == []


def parameters(target):
    """Without `self`, and with the value that a dataclass's factory gives as the default."""
    found = {name: each for name, each in inspect.signature(target).parameters.items() if name != "self"}
    for field in dataclasses.fields(target) if dataclasses.is_dataclass(target) else ():
        if field.init and field.name in found and field.default_factory is not dataclasses.MISSING:
            found[field.name] = found[field.name].replace(default=field.default_factory())
    return found


def breaks(old, new):
    """Why a call that fits the old parameters might fail, or mean something else, with the new."""
    kinds = {each.kind for each in new.values()}
    positional = [each for each in new.values() if each.kind <= P.POSITIONAL_OR_KEYWORD]
    matched = set()
    for position, then in enumerate(old.values()):
        now = new.get(then.name)
        at_position = positional[position] if position < len(positional) else None
        if then.kind == P.POSITIONAL_ONLY:
            now = at_position
        if then.kind in (P.VAR_POSITIONAL, P.VAR_KEYWORD):
            if then.kind not in kinds:
                yield f"{then} is gone"
        elif now is None:
            if not (then.kind == P.KEYWORD_ONLY and then.name in SETTINGS and P.VAR_KEYWORD in kinds):
                yield f"{then.name} is gone"
        else:
            matched.add(now.name)
            if now.kind not in (then.kind, P.POSITIONAL_OR_KEYWORD):
                yield f"{then.name} is now {now.kind.description}"
            if then.kind == P.POSITIONAL_OR_KEYWORD and now is not at_position:
                yield f"{then.name} has moved"
            if now.default is P.empty and then.default is not P.empty:
                yield f"{then.name} is now required"
            elif then.default not in (P.empty, ...) and now.default != then.default:
                yield f"{then.name} now defaults to {now.default!r}"
    for now in new.values():
        if (
            now.name not in matched
            and now.default is P.empty
            and now.kind not in (P.VAR_POSITIONAL, P.VAR_KEYWORD)
        ):
            yield f"{now.name} is new and required"


def listed(signature):
    return parameters(eval(f"lambda {signature[1:-1]}: None"))


@pytest.mark.parametrize("name", API["signatures"])
def test_every_call_still_fits(name):
    assert list(breaks(listed(API["signatures"][name]), parameters(find(name)))) == []


@pytest.mark.parametrize(
    ("signature", "expected"),
    [
        ("(a, b=1, new=0, *, c=2, newer=0)", []),
        ("(a=0, b=1, c=2)", []),
        ("(z, b=1, *, c=2)", ["a is gone", "z is new and required"]),
        ("(a, new=0, b=1, *, c=2)", ["b has moved"]),
        ("(a, /, b=1, *, c=2)", ["a is now positional-only"]),
        ("(a, b, *, c=3)", ["b is now required", "c now defaults to 3"]),
        ("(a, b=1, **options)", ["c is gone"]),
    ],
)
def test_only_additions_fit(signature, expected):
    assert list(breaks(listed("(a, b=1, *, c=2)"), listed(signature))) == expected


# Keywords that a signature may leave to its `**`, so that only a call can show them.
SETTINGS = {
    "seed": 1,
    "max_terms": 1000,
    "layers": 2,
    "gammas": [0.5, 0.25],
    "betas": [0.125, 1.0],
    "scale": 3.0,
    "symbolic": False,
    "measure": False,
}


def test_the_settings_of_compile_reach_it_from_every_function(tmp_path):
    options = SETTINGS | {"objective": None, "max_qubits": 20, "verify": True, "threads": 1}
    problem = {(0, 1): 4, (1,): -1}
    solution = lsrc.solve(problem, solver="qaoa", reads=2, opt_level=1, passes=None, **options)
    for compilation in (lsrc.compile(problem, **options), solution.compilation):
        circuit = compilation.module
        assert (list(circuit.layers), circuit.scale, circuit.measure) == ([(0.5, 0.125), (0.25, 1)], 3, False)
    assert set(lsrc.compile(problem, symbolic=True).module.symbols) == {"gamma_0", "beta_0"}
    with pytest.raises(lsrc.LimitError):
        lsrc.compile(lsrc.read(FORMULA), opt_level=0, max_terms=2)
    (row,) = lsrc.sweep([FORMULA], ["O2"], tmp_path / "table.csv", workers=1, emit="qaoa", **options)
    assert (row["status"], row["clauses"]) == ("ok", "5")


@pytest.mark.parametrize("name", API["bases"])
def test_every_class_keeps_its_base(name):
    assert API["bases"][name] in [base.__name__ for base in find(name).__mro__]


@pytest.fixture(scope="module")
def modules():
    formula = lsrc.read(FORMULA)
    return {level: lsrc.compile(formula, opt_level=1, emit=level).module for level in API["metrics"]}


@pytest.fixture(scope="module")
def instances(modules):
    solution = lsrc.solve(modules["sat"], opt_level=3, reads=1, sweeps=1)
    compilation, circuit = solution.compilation, modules["circuit"]
    return {
        "Candidate": compilation.candidates[0],
        "Circuit": circuit,
        "Clauses": modules["sat"].clauses,
        "Compilation": compilation,
        "Constraint": lsrc.read(STORED / "pubo.ir").constraints[0],
        "Definitions": circuit.variables.definitions,
        "Gates": circuit.gates,
        "Goal": lsrc.Goal("sat", "qubo"),
        "Layer": circuit.layers[0],
        "LsrcError": lsrc.LsrcError("bad"),
        "Module": circuit,
        "Pass": lsrc.make_pass("lsr"),
        "Polynomial": modules["ising"],
        "Pubo": modules["qubo"],
        "Report": compilation.reports[0],
        "Rows": lsrc.Rows.of([[0, ~1]]),
        "Sample": solution.best,
        "Sat": modules["sat"],
        "Solution": solution,
        "Terms": modules["qubo"].terms,
        "Variables": circuit.variables,
    }


@pytest.mark.parametrize("name", API["attributes"])
def test_every_field_is_still_a_value(name, instances):
    values = {field: getattr(instances[name], field) for field in API["attributes"][name].split()}
    assert [field for field, value in values.items() if inspect.ismethod(value)] == []


@pytest.mark.parametrize("level", API["metrics"])
def test_every_metric_is_still_measured(level, modules):
    assert set(API["metrics"][level].split()) <= set(lsrc.measure(modules[level]))


def test_rows_unpack_as_they_did():
    """A new field would break `for a, b in ...`, though it has a default."""
    literals, weight, hard = next(iter(lsrc.read(STORED / "sat.ir").clauses))
    assert (list(literals), weight, hard) == ([~0, 1], 1, False)
    variables, coefficient = next(iter(lsrc.read(STORED / "ising.ir").terms))
    assert (list(variables), coefficient) == ([0], 2)
    circuit = lsrc.read(STORED / "circuit.ir")
    gates = [(name, list(qubits), coefficient) for name, qubits, coefficient in circuit.gates]
    assert (gates[0], gates[1][:2]) == (("rz", [0], -1), ("cx", [0, 1]))
    assert [(gamma, beta) for gamma, beta in circuit.layers] == [(0.25, -0.5), (0.75, 0.125)]


def test_the_dictionary_of_a_sample_holds_its_fields():
    (sample,) = lsrc.decode({("a",): 2}, "1")
    assert vars(sample) == {"assignment": {"a": 1}, "cost": 2, "feasible": True, "violated": (), "count": 1}


def test_constraints_act_as_a_tuple():
    given = (
        lsrc.Constraint((((0,), 2), ((~1, 2), 3)), ">=", 1),
        lsrc.Constraint((((0,), 2**70 + 1), ((1,), 1)), "<=", 2**70 + 1),
    )
    plain, builder = lsrc.Builder("abc").build(lsrc.Pubo), lsrc.Builder("abc")
    for each in given:
        builder.add_constraint(each.terms, each.relation, each.bound)
    built = builder.build(lsrc.Pubo)
    assert plain.constraints == () and not plain.constraints
    assert hash(built.constraints) == hash(given)
    for module in (
        built,
        lsrc.Pubo(variables=plain.variables, terms=plain.terms, constraints=given),
        dataclasses.replace(plain, constraints=given),
        plain.to(lsrc.Pubo, constraints=built.constraints),
        lsrc.parse(lsrc.dumps(built)),
    ):
        found = module.constraints
        assert module == built and module.constrained
        assert found == given and given == found and found != given[::-1]
        assert (len(found), found[-1], found[:1], tuple(found)) == (2, given[1], given[:1], given)
        assert given[1] in found and found.index(given[1]) == 1
        assert found + given[:1] == (*given, given[0]) and given[:1] + found == (given[0], *given)
        assert isinstance(found[0], lsrc.Constraint)
        assert (found[0].terms, found[0].relation, found[0].bound) == (given[0].terms, ">=", 1)
        assert dataclasses.replace(module, constraints=()) == plain


@pytest.mark.parametrize("name", API["passes"])
def test_every_pass_keeps_its_levels_options_and_defaults(name, modules):
    entry, step = API["passes"][name], lsrc.make_pass(name)
    for taken, given in entry["levels"].items():
        assert step.yields(taken) == given
        # A pipeline's text shows only the options that differ from their defaults.
        assert lsrc.compile(modules[taken], passes=f"{name}{{{entry['defaults']}}}").pipeline == name
    for option in entry["defaults"].split():
        field = option.partition("=")[0].replace("-", "_")
        assert lsrc.make_pass(name, **{field: getattr(step, field)}) == step
    for option, choice in (each.split("=") for each in entry.get("choices", "").split()):
        assert getattr(lsrc.make_pass(name, **{option: choice}), option) == choice


@pytest.mark.parametrize("name", API["pipelines"])
def test_every_named_pipeline_still_runs(name):
    formula = lsrc.read(FORMULA)
    result = lsrc.compile(formula, passes=name)
    assert result.module.level == "circuit"
    assert_exact(energies(formula), result.module)
    if passes := API["pipelines"][name]:
        assert result.pipeline == passes


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("name", ["formula.cnf", "ranges.ir", "product.ir"])
def test_the_levels_keep_their_angles_gates_and_qubits(name, level):
    problem = lsrc.read(STORED / name)
    circuit = lsrc.compile(problem, opt_level=level).module
    assert list(circuit.layers) == [(0.6, 0.3)]
    assert circuit.scale == max(abs(coefficient) for _, coefficient in circuit.hamiltonian().terms)
    assert {gate for gate, _, _ in circuit.gates} == {"cx", "rz"}
    assert list(circuit.variables)[: circuit.variables.inputs] == list(problem.variables)
    assert_exact(energies(problem), circuit)

    qasm = lsrc.dumps(circuit, "qasm2")
    assert set(re.findall(r"^([a-z]+)\b.*\bq\b", qasm, re.MULTILINE)) == {
        "qreg",
        "h",
        "cx",
        "rz",
        "rx",
        "measure",
    }
    assert f"qreg q[{len(circuit.variables)}];" in qasm
    ramp = lsrc.compile(problem, opt_level=level, layers=3).module.layers
    assert [angle for layer in ramp for angle in layer] == pytest.approx([0.2, 0.3, 0.4, 0.2, 0.6, 0.1])


FLAGS = {}
for names, flags in API["flags"].items():
    for name in names.split():
        FLAGS.setdefault(name, {}).update(flags)


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_keeps_its_choices_and_default(name):
    actions = {flag: action for action in command(name)[1]._actions for flag in action.option_strings}
    for spellings, entry in FLAGS[name].items():
        for flag in spellings.split():
            assert flag in actions
            action = actions[flag]
            assert action.nargs in ((0,) if entry.get("switch") else (None, "?")), flag
            assert not entry.get("repeats") or isinstance(action, argparse._AppendAction), flag
            for choice in entry.get("choices", "").split():
                value = (action.type or str)(choice)
                assert action.choices is None or value in action.choices, flag
            unset = action.default is False or action.default in (None, [], argparse.SUPPRESS)
            assert (None if unset else action.default) == entry.get("default"), flag


@pytest.mark.parametrize(
    "line",
    [
        "compile a.cnf",
        "passes",
        "passes lsr O2",
        "solve a.cnf",
        "decode a.cnf",
        "decode a.cnf samples.txt",
        "generate power-law -n 3",
        "generate uniform -n 3",
        "generate polynomial -n 3",
        "draw a.cnf -o a.svg",
        "sweep a.cnf b.cnf -o a.csv",
        "plot a.csv -o a.svg",
    ],
)
def test_no_command_needs_more_arguments_or_takes_fewer(line):
    name, *words = line.split()
    assert command(name)[1].parse_known_args(words)[1] == []


@pytest.mark.parametrize(
    ("line", "defaults"),
    [
        ("FILE", "-O2 --emit=qaoa --format=ir --layers=1 --gammas=0.6 --betas=0.3"),
        ("FILE -O3", "--objective=cx"),
        ("FILE -O3 --emit=qubo", "--objective=qubits"),
        ("solve FILE --reads=2 --seed=1", "-O2 --at=qubo --sweeps=1000 --format=text"),
        ("generate power-law -n 9 -m 20", "-k 3 --beta=2.5 --seed=0 --format=dimacs"),
        ("generate polynomial -n 5", "--degree=4 --density=1 --format=ir"),
    ],
)
def test_defaults_that_are_settled_after_parsing(line, defaults, cli):
    words = [FORMULA if word == "FILE" else word for word in line.split()]
    assert cli(*words).out == cli(*words, *defaults.split()).out != ""
