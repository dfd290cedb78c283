"""Fills in the manual page from the command's own help: manual.py TEMPLATE COMMAND OUTPUT."""

import re
import subprocess
import sys
from pathlib import Path


def answer(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def rows(help_text: str, heading: str) -> list[tuple[str, list[str]]]:
    """Each name under a heading of the help, with the lines that describe it."""
    section = help_text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
    found = []
    for row in re.split(r"(?m)^  (?=\S)", section)[1:]:
        name, *lines = re.split(r"\s{2,}", row.strip())
        found.append((name, lines))
    return found


def escaped(text: str) -> str:
    return text.replace("\\", "\\e").replace("-", "\\-")


def item(name: str, lines: list[str]) -> str:
    return f".TP\n.B {escaped(name)}\n" + "\n.br\n".join(map(escaped, lines))


def main(template: str, command: str, output: str) -> None:
    overview = answer(command, "--help")
    commands = []
    for name, lines in rows(overview, "Subcommands"):
        options = [item(*row) for row in rows(answer(command, name, "--help"), "Options")
                   if "--help" not in row[0]]
        commands += [item(name, lines), ".RS", *options, ".RE"]
    parts = {"VERSION": answer(command, "--version").strip(),
             "COMMANDS": "\n".join(commands),
             "SETTINGS": "\n".join(item(*row) for row in rows(overview, "Settings"))}
    page = re.sub(r"@(\w+)@", lambda mark: parts[mark[1]], Path(template).read_text("utf-8"))
    Path(output).write_text(page, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
