"""One run of an outside program, and how its results on two drivers are compared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image


@dataclass
class Output:
    """What a program that has ended left behind."""

    status: int
    text: str
    folder: Path


@dataclass
class Result:
    status: str  # pass, fail, skip, crash or timeout
    detail: str = ""
    # Pixels or other 8-bit values, where the case has no reference of its own.
    data: bytes = b""


@dataclass
class Case:
    name: str
    command: list[str]
    judge: Callable[[Output], Result]
    variables: dict[str, str] = field(default_factory=dict)
    # The flags of `tandem run` that the program needs.
    flags: list[str] = field(default_factory=list)
    # What takes the place of `variables` on lavapipe, if anything.
    lavapipe_variables: dict[str, str] | None = None
    lavapipe_arguments: list[str] = field(default_factory=list)
    # The share of `data` that may differ from lavapipe's by more than a few steps.
    outliers: float = 0.002


def last_line(text: str) -> str:
    return (text.strip().splitlines() or [""])[-1][:200]


def saving(name: str, expected: str = "") -> Callable[[Output], Result]:
    """Judges a program that prints `expected` and writes a file: a PNG, or plain bytes."""
    def judge(output: Output) -> Result:
        file = output.folder / name
        if output.status != 0 or expected not in output.text or not file.is_file():
            return Result("fail", last_line(output.text))
        data = Image.open(file).tobytes() if file.suffix == ".png" else file.read_bytes()
        if len(set(data)) < 2:
            return Result("fail", f"{name} is blank")
        return Result("pass", data=data)
    return judge


def printing(expected: str) -> Callable[[Output], Result]:
    def judge(output: Output) -> Result:
        passed = output.status == 0 and expected in output.text
        return Result("pass") if passed else Result("fail", last_line(output.text))
    return judge


def outlying_share(ours: bytes, theirs: bytes) -> float:
    """Filters and rounding may differ by a few steps."""
    if len(ours) != len(theirs):
        return 1
    if ours == theirs:
        return 0
    return sum(abs(one - other) > 4 for one, other in zip(ours, theirs)) / len(ours)
