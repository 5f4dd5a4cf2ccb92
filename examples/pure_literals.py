"""A custom SAT pass: lsrc FILE --load examples/pure_literals.py --passes=pure-literals -O2"""

import lsrc


@lsrc.register
def pure_literals(module: lsrc.Sat, report: lsrc.Report) -> lsrc.Sat:
    """Fix each input that occurs with one sign only. That satisfies its clauses and keeps the optimum."""
    seen = {literal for clause in module.clauses for literal in clause.literals}
    builder = lsrc.Builder(module)
    builder.add_clauses(module.clauses)
    for variable in range(module.variables.inputs):
        if (variable in seen) != (~variable in seen):
            builder.fix(variable, int(variable in seen))
            report.count("fixed")
    return builder.build(lsrc.Sat)


if __name__ == "__main__":
    formula = lsrc.parse("p cnf 4 3\n1 2 -3 0\n1 -2 4 0\n2 -4 3 0\n")
    result = lsrc.compile(formula, passes="pure-literals,O2", emit="qubo", verify=True)
    print(result.reports[0].counters, result.decode([0] * len(result.module.variables)))
