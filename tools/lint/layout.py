"""Checks the project's shape: includes point one way, LLVM stays in jit/, files stay short."""

import re
from collections.abc import Iterator
from pathlib import Path

# A room may include from itself and from those after it.
ROOMS = ["icd", "wsi", "devgroup", "rasterizer", "jit", "base"]
OUTSIDE_THE_DRIVER = ["examples", "tests", "tools"]
MOST_LINES = 700
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.M)


def include_problem(room: str, header: str) -> str | None:
    folder = header.split("/")[0]
    if ".." in header.split("/"):
        return "write the path from the project's root"
    if folder in ("llvm", "llvm-c") and room != "jit":
        return "only jit/ may see LLVM"
    if room in ROOMS and folder in ROOMS[:ROOMS.index(room)] + OUTSIDE_THE_DRIVER:
        return f"{room}/ may not include from {folder}/"
    return None


def problems(root: Path, file: Path) -> Iterator[str]:
    lines = (root / file).read_text(encoding="utf-8").splitlines()
    if len(lines) > MOST_LINES:
        yield f"{file}: {len(lines)} lines; split a file before it passes {MOST_LINES}"
    for number, line in enumerate(lines, 1):
        found = INCLUDE.match(line)
        if found and (problem := include_problem(file.parts[0], found[1])):
            yield f"{file}:{number}: {found[1]}: {problem}"


def check(root: Path, files: list[Path]) -> bool:
    found = [problem for file in files for problem in problems(root, file)]
    for problem in found:
        print(problem, flush=True)
    return not found
