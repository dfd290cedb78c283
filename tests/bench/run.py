"""Compares Tandem with other CPU Vulkan drivers, on the same programs and in turns.

Beside the scenes there are `pipelines` (creating 30 and drawing with each, cold and with each kind
of cache), `startup` (a whole process that draws once), and three programs that others wrote:
`vkcube`, `glmark2` and `ffmpeg`. The rest hold Tandem against itself: `threads` (each chosen scene
with one and with two), `check` and `thorough` (each with and without the checker), `small` (the
checker on small and scattered work), `scale` (ten times the work), `split` (a frame on 4 and 8
devices) and `sum` (a SUM present against a copy). TANDEM_* settings in the environment apply.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import chart
import drivers
from comparisons import SCENES, Benchmark
from drivers import Driver

AGAINST_PEERS = ["pipelines", "startup", "ffmpeg"]
ON_A_SCREEN = ["vkcube", "glmark2"]
ON_EACH_SCENE = ["threads", "check", "thorough"]
AGAINST_ITSELF = ["small", "scale", "split", "sum"]
ALL = [*SCENES, *AGAINST_PEERS, *ON_A_SCREEN, *ON_EACH_SCENE, *AGAINST_ITSELF]
PEERS = {"lavapipe": drivers.installed_lavapipe, "lavapipe-backport": drivers.backported_lavapipe,
         "swiftshader": drivers.swiftshader}


@contextmanager
def x_server() -> Iterator[None]:
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0",
                           "1280x720x24"], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        os.environ["DISPLAY"] = ":" + server.stdout.readline().strip()
        try:
            yield
        finally:
            server.terminate()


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
    for flag, names in (("--scenes", ALL), ("--drivers", ["tandem", *PEERS])):
        parser.add_argument(flag, type=selection(names), default=names, metavar="A,B",
                            help=f"some of {', '.join(names)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="turns of each driver (default 3)")
    parser.add_argument("--seconds", type=float, default=0.6,
                        help="time spent on frames in each turn (default 0.6)")
    parser.add_argument("--need-peers", action="store_true", help="fail if a peer is missing")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the ratios as SVG")
    parser.add_argument("--build-dir", type=Path, default=Path("build"))
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def run_chosen(benchmark: Benchmark, chosen: list[str], tandem: Driver | None) -> None:
    def run_those_of(names: list[str], *arguments: object) -> None:
        for name in names:
            if name in chosen:
                getattr(benchmark, name)(*arguments)

    scenes = [scene for scene in SCENES if scene in chosen]
    benchmark.print_heading()
    if scenes:
        benchmark.scenes(scenes)
    run_those_of(AGAINST_PEERS)
    if set(ON_A_SCREEN) & set(chosen):
        with x_server():
            run_those_of(ON_A_SCREEN)
    if tandem:
        run_those_of(ON_EACH_SCENE, tandem, scenes or SCENES)
        run_those_of(AGAINST_ITSELF, tandem)


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build_dir.resolve()
    found: dict[str, Driver] = {}
    missing = []
    for name in arguments.drivers:
        try:
            found[name] = drivers.tandem(build) if name == "tandem" else PEERS[name]()
        except drivers.Missing as reason:
            if name == "tandem":
                sys.exit(f"bench: {reason}")
            missing.append(f"{name}: {reason}")

    benchmark = Benchmark(build / "tests/bench/tandem-bench", build / "bench-images",
                          list(found.values()), arguments.rounds, arguments.seconds)
    benchmark.clear_folder()
    if found:
        run_chosen(benchmark, arguments.scenes, found.get("tandem"))
    if len(found) == 1:
        print("With one driver, the images were not checked.")
    if arguments.chart and benchmark.ratios:
        arguments.chart.write_text(chart.bar_chart(benchmark.ratios), encoding="utf-8")

    print(f"The images are in {benchmark.folder}")
    for line in missing:
        print(f"MISSING PEER, left out of every figure above: {line}")
    for line in benchmark.failures:
        print(f"FAILED: {line}")
    return 1 if benchmark.failures or not found or (missing and arguments.need_peers) else 0


if __name__ == "__main__":
    sys.exit(main())
