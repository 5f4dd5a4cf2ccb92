"""Files, one format each. This table declares the built-in ones; a format's code loads on first use."""

from .registry import Format, declare

_DIMACS = r"p\s|[-+\d%]|[hx]\s|x-?\d"
_OPB = r"(min|max|soft)\s*:|~?x\d.*[=;]|[-+\d\s]+~?x\d"

# Content is matched against the openings in this order.
declare(
    Format("json", "lsrc's JSON", ".json_reading:read", ".json:write", (".json",), opening=r"[{\[]"),
    Format("qbsolv", "qbsolv's QUBO", ".qbsolv:read", ".qbsolv:write", (".qubo",), "qubo", r"p\s+qubo\b"),
    Format("opb", "pseudo-Boolean OPB", ".opb:read", None, (".opb",), None, _OPB, may_be_empty=True),
    Format("wbo", "OPB with soft constraints", ".opb:read", None, (".wbo",), None, _OPB),
    Format("dimacs", "DIMACS CNF or WCNF", ".dimacs:read", ".dimacs:write", (), "sat", _DIMACS),
    Format("cnf", "DIMACS CNF", ".dimacs:read_plain", ".dimacs:write", (".cnf", ".dimacs"), "sat", _DIMACS),
    Format(
        "wcnf",
        "weighted CNF, for MaxSAT",
        ".dimacs:read_weighted",
        ".dimacs:write_weighted",
        (".wcnf",),
        "sat",
        _DIMACS,
        may_be_empty=True,
    ),
    Format(
        "lp",
        "CPLEX's LP",
        ".lp:read",
        ".lp_writing:write",
        (".lp",),
        "qubo",
        r"\\|(m(in|ax)(imi[sz]e|imum)?|subject[ \t]+to|such[ \t]+that|s\.?t\.?)[ \t]*($|\\|\S+:)",
        trusts_extension=True,
        other_levels=("model", "pubo"),
    ),
    Format(
        "mps", "MPS", ".mps:read", None, (".mps",), None, r"(NAME|ROWS|OBJSENSE)\b", trusts_extension=True
    ),
    Format("maxcut", "a graph to cut", ".lists:read_maxcut", None, (".maxcut", ".mc"), trusts_extension=True),
    Format("qs", "QOBLIB's QUBO", ".lists:read_qs", None, (".qs",), trusts_extension=True),
    Format("coo", "dimod's COO", ".lists:read_coo", None, (".coo",), trusts_extension=True),
    Format(
        "bqm", "dimod's BQM", ".dimod:read_bqm", None, (".bqm",), trusts_extension=True, magic=b"DIMODBQM"
    ),
    Format(
        "cqm", "dimod's CQM", ".dimod:read_cqm", None, (".cqm",), trusts_extension=True, magic=b"DIMODCQM"
    ),
    Format("json-bits", "a JSON object of tuples, in bits", ".tuples:read_bits"),
    Format("json-spins", "a JSON object of tuples, in spins", ".tuples:read_spins"),
    Format(
        "ir",
        "lsrc's IR",
        ".ir_text.parser:parse_module",
        ".ir_text.printer:print_module",
        (".ir", ".sat"),
        opening=r"(lsrc|sat|pubo|qubo|ising|model|var|int|let|hard|require|minimi[sz]e|maximi[sz]e)\b",
    ),
    Format("qasm2", "OpenQASM 2", None, ".qasm:write_2", (".qasm", ".qasm2"), "circuit"),
    Format("qasm3", "OpenQASM 3", None, ".qasm:write_3", (".qasm3",), "circuit"),
    Format("cirq", "Cirq's JSON", None, ".cirq:write", (".cirq",), "circuit"),
)
