"""Runs every static check on the project's files, or on the named ones."""

import argparse
import subprocess
import sys
from pathlib import Path

import layout
import tidy

ROOT = Path(__file__).resolve().parents[2]
CLANG_FORMAT = "clang-format-19"
CPP_SUFFIXES = (".cpp", ".hpp")


def project_files(named: list[Path]) -> list[Path]:
    """The files at or below the named paths that git does not ignore, relative to the root."""
    for path in named:
        if not path.exists():
            sys.exit(f"lint: {path} does not exist")
    listing = subprocess.run(
        ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "--",
         *(path.resolve() for path in named)],
        cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return sorted(Path(name) for name in set(listing.split("\0")) if (ROOT / name).is_file())


def is_shell_script(file: Path) -> bool:
    with (ROOT / file).open("rb") as stream:
        first_line = stream.readline(100).strip()
    return first_line.startswith(b"#!") and first_line.endswith(b"sh")


def passes(command: list[str], files: list[Path]) -> bool:
    return not files or subprocess.run([*command, *files], cwd=ROOT).returncode == 0


def passes_mypy(files: list[Path]) -> bool:
    # Each folder is a program of its own, whose modules import each other by their bare names.
    typed = [file for file in files if file.parts[:2] != ("tests", "commands")
             and not file.name.startswith("test_")]
    return all([passes(["mypy", "--no-error-summary"], [f for f in typed if f.parent == folder])
                for folder in sorted({file.parent for file in typed})])


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/dev lint", description=__doc__)
    parser.add_argument("--build-dir", type=Path, default=ROOT / "build",
                        help="a finished build, for its flags and generated headers")
    parser.add_argument("--reformat", action="store_true",
                        help="lay out the C++ files and check nothing")
    parser.add_argument("files", nargs="*", type=Path, help="files or folders")
    arguments = parser.parse_args()

    files = project_files(arguments.files)
    cpp = [file for file in files if file.suffix in CPP_SUFFIXES]
    python = [file for file in files if file.suffix == ".py"]
    if arguments.reformat:
        return 0 if passes([CLANG_FORMAT, "-i"], cpp) else 1

    results = {
        "clang-format": passes([CLANG_FORMAT, "--dry-run", "--Werror"], cpp),
        "layout": layout.check(ROOT, cpp + python),
        "flake8": passes(["flake8"], python),
        "mypy": passes_mypy(python),
        "shellcheck": passes(["shellcheck"], [file for file in files if is_shell_script(file)]),
        "clang-tidy": tidy.check(ROOT, arguments.build_dir.resolve(), cpp),
    }
    failed = [name for name, passed in results.items() if not passed]
    print(f"lint: findings from {', '.join(failed)}" if failed else "lint: clean")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
