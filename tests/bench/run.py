"""Compares Tandem with other CPU Vulkan drivers, on the same program and in turns.

Besides the scenes there are three comparisons of their own: `vkcube` (peak memory, against
lavapipe), `split` (a frame on four devices, against one) and `sum` (a SUM present of four 1080p
images, against a copy). TANDEM_* settings in the environment apply.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean, median

from PIL import Image, ImageChops

import drivers
from drivers import Driver

SCENES = ["layers", "terrain", "meshes", "triangles", "matmul"]
COMPARISONS = ["vkcube", "split", "sum"]
PEERS = {"lavapipe": drivers.installed_lavapipe, "lavapipe-backport": drivers.backported_lavapipe,
         "swiftshader": drivers.swiftshader}
GROUP = 4

# Vulkan leaves room in filtering, rounding and which side of an edge a pixel falls on. The peers
# differ from each other by up to half of this.
MOST_MEAN_ERROR = 2.0
LARGE_ERROR = 12
MOST_SHARE_OF_LARGE_ERRORS = 0.003


class Failure(Exception):
    """A run that gives no figure."""


def run_measuring_memory(command: Sequence[str | Path], environment: dict[str, str],
                         wrapper: Sequence[str] = ()) -> tuple[str, float]:
    """Returns the output and the peak in MiB. A direct child would inherit Python's own peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        result = subprocess.run(
            [*wrapper, "timeout", "120", "time", "--format=%M", f"--output={peak.name}", *command],
            env=environment, capture_output=True, text=True)
        if result.returncode != 0:
            raise Failure(f"exit status {result.returncode}: {result.stderr.strip()}")
        return result.stdout, int(peak.read()) / 1024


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


@dataclass
class Entry:
    """One way to run the benchmark's program, and what it has measured so far."""

    name: str
    environment: dict[str, str]
    arguments: list[str]
    image: Path | None = None
    times_ms: list[float] = field(default_factory=list)
    peaks_mib: list[float] = field(default_factory=list)
    failed: bool = False

    @property
    def time_ms(self) -> float:
        return median(self.times_ms)

    def cell(self) -> str:
        if self.failed:
            return "FAILED"
        return f"{self.time_ms:.2f} ms {median(self.peaks_mib):4.0f} MiB"


@dataclass
class Benchmark:
    program: Path
    images: Path
    rounds: int
    seconds: float
    failures: list[str] = field(default_factory=list)

    def attempt(self, entry: Entry, step: Callable[[], None]) -> None:
        try:
            if not entry.failed:
                step()
        except Failure as failure:
            entry.failed = True
            self.failures.append(f"{entry.name}: {failure}")

    def measure(self, entry: Entry) -> None:
        command: list[str | Path] = [self.program, *entry.arguments, f"--seconds={self.seconds}"]
        if entry.image and not entry.times_ms:
            command += ["--image", entry.image]
        output, peak_mib = run_measuring_memory(command, entry.environment)
        entry.times_ms.append(json.loads(output)["median_ms"])
        entry.peaks_mib.append(peak_mib)

    def interleave(self, entries: list[Entry], exact: bool = False) -> None:
        """Runs the entries in turns, and holds each image against the last that exists."""
        for _ in range(self.rounds):
            for entry in entries:
                self.attempt(entry, lambda: self.measure(entry))
        images = [(entry, entry.image) for entry in entries if entry.image and not entry.failed]
        for entry, image in images[:-1]:
            reference = Image.open(images[-1][1]).convert("RGB")
            self.attempt(entry, lambda: require_agreement(image, reference, exact))

    def compare_scenes(self, scenes: list[str], contenders: list[Driver]) -> None:
        print(f"{'scene':10}", *(f"{driver.name:>20}" for driver in contenders), "    ratio")
        ratios = []
        for scene in scenes:
            entries = [Entry(f"{scene} on {driver.name}", driver.environment(), [scene],
                             self.images / f"{scene}-{driver.name.replace(' ', '-')}.png")
                       for driver in contenders]
            self.interleave(entries)
            row = [f"{scene:10}", *(f"{entry.cell():>20}" for entry in entries)]
            peers = [entry.time_ms for entry in entries[1:] if not entry.failed]
            if contenders[0].name == "tandem" and not entries[0].failed and peers:
                ratios.append(min(peers) / entries[0].time_ms)
                row.append(f"{ratios[-1]:8.2f}x")
            print(*row, flush=True)
        if len(ratios) == len(scenes):
            print(f"Geometric mean against the fastest peer: {geometric_mean(ratios):.2f}x")

    def compare_vkcube(self, contenders: list[Driver]) -> None:
        peaks = []
        for driver in contenders:
            try:
                _, peak = run_measuring_memory(["vkcube", "--c", "300"], driver.environment(),
                                               wrapper=["xvfb-run", "--auto-servernum"])
                peaks.append(f"{driver.name} {peak:.0f} MiB")
            except Failure as failure:
                self.failures.append(f"vkcube on {driver.name}: {failure}")
        print("Peak memory of vkcube:", ", ".join(peaks), flush=True)

    def compare_split(self, group: dict[str, str]) -> None:
        pair = [Entry(f"layers on {count} of {GROUP} devices", group,
                      ["layers", f"--split={count}"], self.images / f"split-{count}.png")
                for count in (GROUP, 1)]
        self.interleave(pair, exact=True)
        print_pair(*pair)

    def compare_sum(self, group: dict[str, str]) -> None:
        summed = Entry(f"SUM of {GROUP} 1080p images", group, ["sum", f"--split={GROUP}"])
        copied = Entry("memcpy of their bytes", group, ["copy", f"--split={GROUP}"])

        def check_frame() -> None:
            frame = self.images / "frame-000000.png"
            frame.unlink(missing_ok=True)
            capture = {"TANDEM_CAPTURE": str(self.images), "TANDEM_CAPTURE_FRAMES": "0"}
            run_measuring_memory([self.program, *summed.arguments, "--seconds=0"], group | capture)
            shares = sum(range(1, GROUP + 1))
            expected = Image.new("RGB", (1920, 1080), (4 * shares, 8 * shares, 16 * shares))
            require_agreement(frame, expected, exact=True)

        self.attempt(summed, check_frame)
        self.interleave([summed, copied])
        print_pair(summed, copied)


def print_pair(entry: Entry, baseline: Entry) -> None:
    if not entry.failed and not baseline.failed:
        print(f"{entry.name}: {entry.time_ms:.2f} ms; {baseline.name}: {baseline.time_ms:.2f} ms; "
              f"{entry.time_ms / baseline.time_ms:.2f} times as long", flush=True)


def selection(allowed: list[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        named = text.split(",")
        if unknown := set(named) - set(allowed):
            raise argparse.ArgumentTypeError(
                f"{', '.join(sorted(unknown))} is not among {', '.join(allowed)}")
        return [name for name in allowed if name in named]
    return parse


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/dev bench", description=__doc__)
    for flag, names in (("--scenes", SCENES + COMPARISONS), ("--drivers", ["tandem", *PEERS])):
        parser.add_argument(flag, type=selection(names), default=names, metavar="A,B",
                            help=f"some of {', '.join(names)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="turns of each driver (default 3)")
    parser.add_argument("--seconds", type=float, default=0.6,
                        help="time spent on frames in each turn (default 0.6)")
    parser.add_argument("--need-peers", action="store_true", help="fail if a peer is missing")
    parser.add_argument("--build-dir", type=Path, default=Path("build"))
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build_dir.resolve()
    benchmark = Benchmark(build / "tests/bench/tandem-bench", build / "bench-images",
                          arguments.rounds, arguments.seconds)
    benchmark.images.mkdir(exist_ok=True)

    found: dict[str, Driver] = {}
    missing = []
    for name in arguments.drivers:
        try:
            found[name] = drivers.tandem(build) if name == "tandem" else PEERS[name]()
        except drivers.Missing as reason:
            if name == "tandem":
                sys.exit(f"bench: {reason}")
            missing.append(f"{name}: {reason}")

    if found and (scenes := [scene for scene in arguments.scenes if scene in SCENES]):
        benchmark.compare_scenes(scenes, list(found.values()))
        if len(found) == 1:
            print("With one driver, the images were not checked.")
    if "vkcube" in arguments.scenes:
        benchmark.compare_vkcube([found[name] for name in found if name != "swiftshader"])
    if "tandem" in found:
        group = found["tandem"].environment() | {"TANDEM_DEVICES": str(GROUP)}
        if "split" in arguments.scenes:
            benchmark.compare_split(group)
        if "sum" in arguments.scenes:
            benchmark.compare_sum(group)

    print(f"The images are in {benchmark.images}")
    for line in missing:
        print(f"MISSING PEER, left out of every figure above: {line}")
    for line in benchmark.failures:
        print(f"FAILED: {line}")
    return 1 if benchmark.failures or not found or (missing and arguments.need_peers) else 0


if __name__ == "__main__":
    sys.exit(main())
