"""Runs programs in turns, and keeps their times, their peak memory and their failures."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from PIL import Image, ImageChops

# Vulkan leaves room in filtering, rounding and which side of an edge a pixel falls on. The peers
# differ from each other by up to half of this.
MOST_MEAN_ERROR = 2.0
LARGE_ERROR = 12
MOST_SHARE_OF_LARGE_ERRORS = 0.003


class Failure(Exception):
    """A run that gives no figure."""


@dataclass
class Outcome:
    output: str
    wall_ms: float
    peak_mib: float


def run(command: Sequence[str | Path], environment: dict[str, str]) -> Outcome:
    """The peak comes from `time`, since a direct child would inherit Python's own."""
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        result = subprocess.run(
            ["timeout", "300", "time", "--format=%M", f"--output={peak.name}", *command],
            env=environment, capture_output=True, text=True)
        wall_ms = (time.perf_counter() - start) * 1000
        if result.returncode != 0:
            raise Failure(f"exit status {result.returncode}: {result.stderr.strip()[-500:]}")
        return Outcome(result.stdout, wall_ms, int(peak.read()) / 1024)


def require_agreement(image: Path, reference: Image.Image, exact: bool = False) -> None:
    with Image.open(image) as picture:
        if picture.size != reference.size:
            raise Failure(f"wrong image: {image} is {picture.size}, not {reference.size}")
        counts = ImageChops.difference(picture.convert("RGB"), reference).histogram()
    errors = [(index % 256, count / sum(counts)) for index, count in enumerate(counts)]
    mean = sum(error * share for error, share in errors)
    large = sum(share for error, share in errors if error > LARGE_ERROR)
    if mean > (0 if exact else MOST_MEAN_ERROR) or large > MOST_SHARE_OF_LARGE_ERRORS:
        raise Failure(f"wrong image: {image} is off by {mean:.2f} of 255 on average, "
                      f"and {large:.2%} of its values by more than {LARGE_ERROR}")


def frame_ms(outcome: Outcome) -> float:
    return float(json.loads(outcome.output)["median_ms"])


def first_frame_ms(outcome: Outcome) -> float:
    return float(json.loads(outcome.output)["first_ms"])


def wall_ms(outcome: Outcome) -> float:
    return outcome.wall_ms


@dataclass
class Entry:
    """One way to run a program, and what it has measured so far."""

    name: str
    environment: dict[str, str]
    command: list[str | Path]
    read_ms: Callable[[Outcome], float] = frame_ms
    # A run before the timed ones, which fills caches and saves the image.
    first_command: list[str | Path] | None = None
    image: Path | None = None
    times_ms: list[float] = field(default_factory=list)
    peaks_mib: list[float] = field(default_factory=list)
    failure: str | None = None

    @property
    def time_ms(self) -> float:
        return median(self.times_ms)

    @property
    def peak_mib(self) -> float:
        return median(self.peaks_mib)

    def attempt(self, step: Callable[["Entry"], object]) -> None:
        try:
            if self.failure is None:
                step(self)
        except Failure as failure:
            self.failure = str(failure)

    def prepare(self) -> None:
        if self.first_command:
            run(self.first_command, self.environment)

    def measure(self) -> None:
        outcome = run(self.command, self.environment)
        self.times_ms.append(self.read_ms(outcome))
        self.peaks_mib.append(outcome.peak_mib)


def interleave(entries: list[Entry], rounds: int, exact: bool = False) -> None:
    """Runs the entries in turns. The first one's image must agree with one of the others'."""
    for step in [Entry.prepare] + [Entry.measure] * rounds:
        for entry in entries:
            entry.attempt(step)
    first, *others = entries
    references = [entry.image for entry in others if entry.image and not entry.failure]
    complaints = []
    for reference in references if first.image and not first.failure else []:
        try:
            assert first.image
            return require_agreement(first.image, Image.open(reference).convert("RGB"), exact)
        except Failure as failure:
            complaints.append(f"{failure}, against {reference.name}")
    if complaints and not first.failure:
        first.failure = "; ".join(complaints)
