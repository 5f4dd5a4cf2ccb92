"""Write docs/reference.md from the declarations of the passes and commands. A test compares the two."""

from pathlib import Path

from lsrc.cli import COMMANDS, command
from lsrc.cli.passes import description, levels, option_rows, steps
from lsrc.manager.registry import NamedPipeline, entries, is_built_in

PAGE = Path(__file__).with_name("reference.md")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def passes(kinds):
    for kind in kinds:
        yield f"### {kind.name}\n"
        yield f"`{levels(kind)}`\n"
        yield description(kind) + "\n"
        if rows := [
            [f"`{name}`", default and f"`{default}`", *rest] for name, default, *rest in option_rows(kind)
        ]:
            yield table(["option", "default", "value", "meaning"], rows)


def usage(action):
    value = action.metavar or ("|".join(map(str, action.choices)) if action.choices else action.dest.upper())
    value = value if isinstance(value, str) else " ".join(value)
    value = value.replace("|", " | ")  # so that a long list can wrap
    if not action.option_strings:
        return f"`{value}`"
    return ", ".join(f"`{flag}`" for flag in action.option_strings) + (
        f" `{value}`" if action.nargs != 0 else ""
    )


def commands():
    shared = {}
    for name in ("compile", *COMMANDS):
        parser = command(name)[1]
        rows = [
            [usage(action), action.help]
            for action in parser._actions
            if action.dest not in ("help", "version")
        ]
        shared = shared or dict(rows)
        own = [row for row in rows if name == "compile" or shared.get(row[0]) != row[1]]
        yield f"### {parser.prog}\n"
        yield parser.description.partition("examples:")[0].strip() + "\n"
        yield table(["argument", "meaning (default)"], own)
        if others := [row[0].split("`")[1] for row in rows if row not in own]:
            yield "As for `lsrc`: " + ", ".join(f"`{flag}`" for flag in others) + ".\n"


def reference():
    built_in = sorted(filter(is_built_in, entries().values()), key=lambda entry: entry.name)
    pipelines = [each for each in built_in if isinstance(each, NamedPipeline)]
    parts = [
        "# Commands and passes\n",
        "`python docs/generate_reference.py` writes this page from the declarations in the source.\n",
        "## Commands\n",
        "The exit status is 0 when done, 1 for bad input or a failed check, and 2 for bad usage.\n"
        "Only the result goes to standard output.\n",
        *commands(),
        "## Passes\n",
        *passes(each for each in built_in if each not in pipelines),
        "## Pipelines\n",
        "These are the passes from clauses to a circuit. Other inputs and flags add passes, such as\n"
        "`penalise` for constraints; `--print-pipeline` shows what runs.\n",
        table(
            ["name", "passes", "purpose"], [[f"`{each.name}`", steps(each), each.help] for each in pipelines]
        ),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
