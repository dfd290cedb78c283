"""The tables of the benchmark: Tandem against its peers, and against itself."""

import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from PIL import Image

import measure
from drivers import Driver
from measure import Entry, Failure, Outcome

SCENES = ["layers", "terrain", "aniso", "bc", "meshes", "msaa", "triangles", "draws", "deferred",
          "raymarch", "matmul", "histogram", "copies"]
SMALL_SCENES = ["regions", "glyphs", "dispatches", "passes", "gather", "scatter"]
SCALED_SCENES = ["layers", "triangles", "draws"]
NO_DISK_CACHE = {"TANDEM_CACHE": "off", "MESA_SHADER_CACHE_DISABLE": "true"}
ZINK = {"LIBGL_ALWAYS_SOFTWARE": "1", "GALLIUM_DRIVER": "zink",
        "MESA_LOADER_DRIVER_OVERRIDE": "zink"}


def glmark2_frame_ms(outcome: Outcome) -> float:
    """The geometric mean over its scenes. Its own score hears little but the lightest."""
    times = [1000 / max(int(rate), 1) for rate in re.findall(r"FPS: (\d+)", outcome.output)]
    if not times or "zink" not in outcome.output:
        raise Failure("it did not run on Zink")
    return geometric_mean(times)


@dataclass
class Benchmark:
    program: Path
    folder: Path
    contenders: list[Driver]
    rounds: int
    seconds: float
    # Against the fastest peer, by the name of the row.
    ratios: dict[str, float] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def environment(self, driver: Driver) -> dict[str, str]:
        """Caches start empty in each run of the benchmark, and are not the user's."""
        return driver.environment() | {"XDG_CACHE_HOME": str(self.folder / "cache")}

    def scene_entry(self, name: str, driver: Driver, arguments: list[str],
                    variables: dict[str, str] | None = None, timed: bool = True) -> Entry:
        image = self.folder / (re.sub(r"\W+", "-", name) + ".png")
        command: list[str | Path] = [self.program, *arguments]
        return Entry(name, self.environment(driver) | (variables or {}),
                     [*command, f"--seconds={self.seconds if timed else 0}"],
                     first_command=[*command, "--seconds=0", "--image", image], image=image)

    def interleave(self, entries: list[Entry], rounds: int = 0, exact: bool = False) -> bool:
        measure.interleave(entries, rounds or self.rounds, exact)
        self.failures += [f"{entry.name}: {entry.failure}" for entry in entries if entry.failure]
        return not any(entry.failure for entry in entries)

    def print_heading(self) -> None:
        print(f"{'':16}", *(f"{driver.name:>21}" for driver in self.contenders), "    ratio")

    def print_row(self, row: str, make: Callable[[str, Driver], Entry], rounds: int = 0,
                  unable: tuple[str, ...] = ()) -> None:
        entries = {driver.name: make(f"{row} on {driver.name}", driver)
                   for driver in self.contenders if driver.name not in unable}
        self.interleave(list(entries.values()), rounds)
        cells = {name: "FAILED" if entry.failure
                 else f"{entry.time_ms:.2f} ms {entry.peak_mib:4.0f} MiB"
                 for name, entry in entries.items()}
        times = {name: entry.time_ms for name, entry in entries.items() if not entry.failure}
        own = times.pop("tandem", None)
        if own and times:
            self.ratios[row] = min(times.values()) / own
        print(f"{row:16}", *(f"{cells.get(driver.name, '-'):>21}" for driver in self.contenders),
              f"{self.ratios[row]:8.2f}x" if row in self.ratios else "", flush=True)

    def scenes(self, scenes: list[str]) -> None:
        for scene in scenes:
            self.print_row(scene, lambda name, driver: self.scene_entry(name, driver, [scene]))
        if all(scene in self.ratios for scene in scenes):
            mean = geometric_mean(self.ratios[scene] for scene in scenes)
            print(f"Geometric mean against the fastest peer: {mean:.2f}x")

    def first_frames(self, row: str, arguments: Callable[[Driver], list[str]],
                     variables: dict[str, str], read_ms: Callable[[Outcome], float],
                     rounds: int = 0) -> None:
        def make(name: str, driver: Driver) -> Entry:
            entry = self.scene_entry(name, driver, arguments(driver), variables, timed=False)
            entry.read_ms = read_ms
            return entry
        self.print_row(row, make, rounds)

    def pipelines(self) -> None:
        def with_object(driver: Driver) -> list[str]:
            return ["pipelines", f"--pipeline-cache={self.folder / 'cache' / driver.name}.bin"]

        read = measure.first_frame_ms
        self.first_frames("pipelines cold", lambda _: ["pipelines"], NO_DISK_CACHE, read)
        self.first_frames("pipelines object", with_object, NO_DISK_CACHE, read)
        self.first_frames("pipelines disk", lambda _: ["pipelines"], {}, read)

    def startup(self) -> None:
        for row in ("startup cold", "startup disk"):
            self.first_frames(row, lambda _: ["startup"], NO_DISK_CACHE if "cold" in row else {},
                              measure.wall_ms, self.rounds * 5)

    def vkcube(self) -> None:
        self.print_row("vkcube", lambda name, driver: Entry(
            # Mode 0 is IMMEDIATE, which waits for no display.
            name, self.environment(driver), ["vkcube", "--c", "300", "--present_mode", "0"],
            measure.wall_ms))

    def glmark2(self) -> None:
        def make(name: str, driver: Driver) -> Entry:
            entry = Entry(name, self.environment(driver) | ZINK,
                          ["glmark2", "--benchmark", f":duration={self.seconds / 2}"],
                          glmark2_frame_ms)
            entry.attempt(validate)
            return entry

        def validate(entry: Entry) -> None:
            output = measure.run(["glmark2", "--validate"], entry.environment).output
            if "Validation: Failure" in output or "Validation: Success" not in output:
                raise Failure("wrong image: glmark2 --validate finds fault with a scene")

        # SwiftShader lacks what Zink needs.
        self.print_row("glmark2", make, unable=("swiftshader",))

    def ffmpeg(self) -> None:
        def command(frames: int, *output: str | Path) -> list[str | Path]:
            return ["ffmpeg", "-nostdin", "-y", "-loglevel", "error", "-init_hw_device", "vulkan",
                    "-f", "lavfi", "-i", "testsrc2=size=1280x720", "-frames:v", str(frames), "-vf",
                    "format=yuv420p,hwupload,libplacebo=w=1920:h=1080:format=rgba,hwdownload,"
                    "format=rgba", *output]

        def make(name: str, driver: Driver) -> Entry:
            image = self.folder / f"ffmpeg-{driver.name.replace(' ', '-')}.png"
            return Entry(name, self.environment(driver), command(120, "-f", "null", "-"),
                         measure.wall_ms, command(1, "-update", "1", image), image)

        self.print_row("ffmpeg", make, unable=("swiftshader",))

    def print_pair(self, entry: Entry, baseline: Entry, exact: bool = False) -> float | None:
        if not self.interleave([entry, baseline], exact=exact):
            return None
        ratio = entry.time_ms / baseline.time_ms
        print(f"{entry.name}: {entry.time_ms:.2f} ms, {entry.peak_mib:.0f} MiB; {baseline.name}: "
              f"{baseline.time_ms:.2f} ms, {baseline.peak_mib:.0f} MiB; {ratio:.2f} times as long",
              flush=True)
        return ratio

    def threads(self, tandem: Driver, scenes: list[str]) -> None:
        for scene in scenes:
            one, two = (self.scene_entry(f"{scene} with {count} threads", tandem, [scene],
                                         {"TANDEM_THREADS": str(count)}) for count in (1, 2))
            if gain := self.print_pair(one, two, exact=True):
                print(f"  serial share by Amdahl's law: {max(2 / gain - 1, 0):.0%}")

    def print_cost(self, tandem: Driver, setting: str, arguments: list[str]) -> None:
        checked, plain = (self.scene_entry(" ".join([*arguments, name]), tandem, arguments,
                                           {setting: value})
                          for name, value in (("checked", "on"), ("unchecked", "off")))
        self.print_pair(checked, plain, exact=True)

    def check(self, tandem: Driver, scenes: list[str]) -> None:
        for scene in scenes:
            self.print_cost(tandem, "TANDEM_CHECK", [scene, "--split=2"])

    def thorough(self, tandem: Driver, scenes: list[str]) -> None:
        for scene in scenes:
            self.print_cost(tandem, "TANDEM_THOROUGH", [scene])

    def small(self, tandem: Driver) -> None:
        for scene in SMALL_SCENES:
            for option in ("--scale=1", "--scale=10", "--split=2"):
                self.print_cost(tandem, "TANDEM_CHECK", [scene, option])

    def scale(self, tandem: Driver) -> None:
        for scene in SCALED_SCENES:
            large, small = (self.scene_entry(f"{scene} times {factor}", tandem,
                                             [scene, f"--scale={factor}"]) for factor in (10, 1))
            large.image = None
            self.print_pair(large, small)
        for optimize in ("never", "always"):
            large, small = (
                Entry(f"compiling a shader times {factor}, optimised {optimize}",
                      self.environment(tandem) | NO_DISK_CACHE | {"TANDEM_OPTIMIZE": optimize},
                      [self.program, "shader", f"--scale={factor}", "--seconds=0"],
                      measure.first_frame_ms) for factor in (10, 1))
            self.print_pair(large, small)

    def split(self, tandem: Driver) -> None:
        for devices in (4, 8):
            many, one = (self.scene_entry(f"layers on {count} of {devices} devices", tandem,
                                          ["layers", f"--split={count}"],
                                          {"TANDEM_DEVICES": str(devices)})
                         for count in (devices, 1))
            self.print_pair(many, one, exact=True)

    def sum(self, tandem: Driver) -> None:
        group = self.environment(tandem) | {"TANDEM_DEVICES": "4"}
        summed, copied = (
            Entry(name, group, [self.program, scene, "--split=4", f"--seconds={self.seconds}"])
            for name, scene in (("SUM of four 1080p images", "sum"),
                                ("memcpy of their bytes", "copy")))

        def check_frame(entry: Entry) -> None:
            capture = {"TANDEM_CAPTURE": str(self.folder), "TANDEM_CAPTURE_FRAMES": "0"}
            measure.run([self.program, "sum", "--split=4", "--seconds=0"], group | capture)
            # Device i adds i + 1 times (4, 8, 16).
            expected = Image.new("RGB", (1920, 1080), (40, 80, 160))
            measure.require_agreement(self.folder / "frame-000000.png", expected, exact=True)

        summed.attempt(check_frame)
        self.print_pair(summed, copied)

    def clear_folder(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        (self.folder / "cache").mkdir(parents=True)
