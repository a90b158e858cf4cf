"""Write docs/cli.md from the commands' own help. Run it with the test environment's Python."""

import inspect
from pathlib import Path

import click

from vsr.cli import cli

PAGE = Path(__file__).resolve().parent.parent / "docs" / "cli.md"
_OPENING = """\
# Command line

`scripts/make_cli_reference.py` writes this page from the commands' help. In a clone, `scripts/run` stands for `vsr`.
`vsr --version` prints the version, and every command takes `--help`.

Notices and progress go to standard error, or [with `--json`](events.md) to standard output.
The exit code is 0 for success, 1 for a failed job, 2 for wrong usage and 130 for Ctrl-C.
"""


def _table(rows, *heads):
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _section(name, command, earlier):
    """A command's part of the page. Options that it shares with the first command are only named."""
    context = click.Context(command, info_name=name)
    records = [option.get_help_record(context) for option in command.params if isinstance(option, click.Option)]
    own = [(f"`{flags}`", " ".join(text.split())) for flags, text in records if (flags, text) not in earlier]
    shared = [f"`{flags.split(', ')[-1].split()[0]}`" for flags, text in records if (flags, text) in earlier]
    examples = inspect.cleandoc(command.epilog.partition("Examples:")[2])
    parts = [
        f"## vsr {name}",
        f"    vsr {name} {' '.join(command.collect_usage_pieces(context))}",
        inspect.cleandoc(command.help),
        _table(own, "Option", "Meaning"),
    ]
    if shared:
        parts.append(f"As for `upscale`: {', '.join(shared)}.")
    parts.append(f"```sh\n{examples}\n```")
    return "\n\n".join(parts), records


def reference():
    sections, first = [], []
    for name, command in cli.commands.items():
        text, records = _section(name, command, first)
        sections.append(text)
        first = first or records
    return "\n\n".join([_OPENING.strip(), *sections]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
