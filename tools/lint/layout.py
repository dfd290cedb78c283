"""Checks the project's shape: includes point one way, LLVM stays in jit/, files stay short."""

import re
from collections.abc import Iterator
from pathlib import Path

# A layer may include from itself and from those after it.
LAYERS = ["icd", "checker", "wsi", "devgroup", "rasterizer", "jit", "base", "platform"]
OUTSIDE_THE_DRIVER = ["examples", "tests", "tools"]
MOST_LINES = 700
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.M)


def include_problem(file: Path, header: str) -> str | None:
    layer, folder = file.parts[0], header.split("/")[0]
    if ".." in header.split("/"):
        return "write the path from the project's root"
    if folder in ("llvm", "llvm-c") and file.parts[:2] != ("jit", "backend"):
        return "only jit/backend/ may see LLVM"
    if folder == "vulkan" and layer == "platform":
        return "platform/ knows no Vulkan"
    if header == "sys/mman.h" and layer in LAYERS and layer != "platform":
        return "memory is mapped through platform/"
    if folder == "checker" and layer == "icd" and header != "checker/checker.hpp":
        return "icd/ reaches the checker through checker/checker.hpp and devgroup/observer.hpp"
    if folder == "checker" and layer not in LAYERS and file.parts[:2] != ("tests", "unit"):
        return "only icd/ and the unit tests may include from checker/"
    if layer in LAYERS and folder in LAYERS[:LAYERS.index(layer)] + OUTSIDE_THE_DRIVER:
        return f"{layer}/ may not include from {folder}/"
    return None


def problems(root: Path, file: Path) -> Iterator[str]:
    lines = (root / file).read_text(encoding="utf-8").splitlines()
    if len(lines) > MOST_LINES:
        yield f"{file}: {len(lines)} lines; split a file before it passes {MOST_LINES}"
    for number, line in enumerate(lines, 1):
        found = INCLUDE.match(line)
        if found and (problem := include_problem(file, found[1])):
            yield f"{file}:{number}: {found[1]}: {problem}"


def check(root: Path, files: list[Path]) -> bool:
    found = [problem for file in files for problem in problems(root, file)]
    for problem in found:
        print(problem, flush=True)
    return not found
