"""Runs clang-tidy, and remembers what it found clean.

The memory is keyed by contents alone, so it serves every clone and every build folder.

Most of clang-tidy's time goes to the standard headers, so sources are first analysed several to a
translation unit, as in a unity build. Only those of a unit that fails are analysed one by one.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from layout import INCLUDE

CLANG_TIDY = "clang-tidy-19"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tandem-dev/tidy"
MOST_SOURCES_TOGETHER = 8
# A name that a line declares outside any class or function, but for a member's.
DECLARED = re.compile(r"^(?!namespace|using \w+::|using namespace|template|[ /#}])"
                      r"(?:[^(={\n]*?[ &*>])?(\w+)(?:\[\w*\])? ?(?:[({=;]|: )", re.M)


@cache
def text_of(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")


@cache
def tool_version() -> str:
    output = subprocess.run([CLANG_TIDY, "--version"], check=True, capture_output=True, text=True)
    return output.stdout.strip().splitlines()[0]


@dataclass
class Unit:
    """One source file, as the build compiles it."""

    root: Path
    build: Path
    source: Path
    command: list[str]

    def is_ours(self, path: Path) -> bool:
        return path.is_relative_to(self.root) or path.is_relative_to(self.build)

    @cached_property
    def include_folders(self) -> list[Path]:
        return [(self.build / word[2:]).resolve() for word in self.command if word[:2] == "-I"]

    @cached_property
    def flags(self) -> list[str]:
        """The flags that change what the source means. Others' headers become system headers."""
        # An option may stand apart from its argument.
        words = "\0".join(self.command).replace("\0-isystem\0", "\0-isystem").split("\0")
        kept = [word for word in words if word.startswith(("-D", "-U", "-std=", "-isystem"))]
        return kept + [("-I" if self.is_ours(folder) else "-isystem") + str(folder)
                       for folder in self.include_folders]

    @cached_property
    def inputs(self) -> list[Path]:
        """The source and every header of the project that it may reach, generated ones too."""
        folders = [folder for folder in self.include_folders if self.is_ours(folder)]
        files = [self.source]
        for file in files:
            for name in INCLUDE.findall(text_of(file)):
                candidates = (folder / name for folder in [file.parent, *folders])
                header = next((path for path in candidates if path.is_file()), None)
                if header and header.resolve() not in files:
                    files.append(header.resolve())
        return files

    @cached_property
    def stamp(self) -> Path:
        """The file whose existence says that this very code was clean."""
        parts = [tool_version(), text_of(self.root / ".clang-tidy"), str(self.source), *self.flags,
                 *map(text_of, self.inputs)]
        text = "\0".join(parts).replace(str(self.build), "BUILD").replace(str(self.root), "ROOT")
        return CACHE / hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def names(self) -> set[str]:
        """Roughly, the names that could clash with those of another source."""
        text = text_of(self.source).replace(" final ", " ")
        return {name for name in DECLARED.findall(text) if not name.isupper()}

    def run_on(self, file: Path | str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run(
            [CLANG_TIDY, "--quiet", f"--config-file={self.root / '.clang-tidy'}", file,
             "--", "-w", *self.flags],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")

    def remember_clean(self) -> None:
        try:
            CACHE.mkdir(parents=True, exist_ok=True)
            self.stamp.touch()
        except OSError:
            pass  # Without a cache the next run is slower, and no less right.

    def analyse(self) -> bool:
        result = self.run_on(self.source)
        if result.returncode != 0:
            print(result.stdout, end="", flush=True)
            return False
        self.remember_clean()
        return True


def batches_of(units: list[Unit]) -> list[list[Unit]]:
    batches: list[list[Unit]] = []
    for unit in units:
        for batch in batches:
            if (len(batch) < MOST_SOURCES_TOGETHER and batch[0].flags == unit.flags
                    and not any(other.names & unit.names for other in batch)):
                batch.append(unit)
                break
        else:
            batches.append([unit])
    return sorted(batches, key=len, reverse=True)


def analyse_together(batch: list[Unit]) -> list[Unit]:
    """Returns the units that are not found clean."""
    if len(batch) == 1:
        return batch
    with tempfile.NamedTemporaryFile("w", suffix=".cpp", encoding="utf-8") as file:
        file.write("".join(f'#include "{unit.source}"\n' for unit in batch))
        file.flush()
        if batch[0].run_on(file.name).returncode != 0:
            return batch
    for unit in batch:
        unit.remember_clean()
    return []


def read_units(root: Path, build: Path) -> dict[Path, Unit]:
    database = build / "compile_commands.json"
    if not database.is_file():
        raise SystemExit(f"lint: {database} does not exist; build first")
    units: dict[Path, Unit] = {}
    for entry in json.loads(text_of(database)):
        source = (build / entry["file"]).resolve()
        if source.is_file() and not source.is_relative_to(build):
            units.setdefault(source, Unit(root, build, source, shlex.split(entry["command"])))
    return units


def units_covering(files: list[Path], units: dict[Path, Unit]) -> list[Unit]:
    """The units of the sources among `files`, and one more for each header that those miss."""
    chosen = [units[file] for file in files if file in units]
    for file in files:
        if any(file in unit.inputs for unit in chosen):
            continue
        if users := [unit for unit in units.values() if file in unit.inputs]:
            chosen.append(min(users, key=lambda unit: len(unit.inputs)))
        else:
            print(f"clang-tidy: {file} is not part of this build", flush=True)
    return chosen


def check(root: Path, build: Path, files: list[Path]) -> bool:
    if not files:
        return True
    units = units_covering([root / file for file in files], read_units(root, build))
    pending = [unit for unit in units if not unit.stamp.exists()]
    print(f"clang-tidy: {len(pending)} to check, {len(units) - len(pending)} known to be clean",
          flush=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        left = [unit for some in pool.map(analyse_together, batches_of(pending)) for unit in some]
        print(f"clang-tidy: {len(left)} to check alone", flush=True)
        return all(list(pool.map(Unit.analyse, left)))
