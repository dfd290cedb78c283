"""Runs outside programs on lavapipe 26 and on Tandem, and lists every difference.

On Tandem each case runs with default settings and with `--optimize always`, and the two must agree
to the bit. The exit status is 1 if a case does worse on Tandem than on lavapipe and
known-differences.txt gives no cause, or if a program could not be run at all.

With --check, each case runs once under the checker instead, and its findings are listed. The exit
status is then 1 if one is not in known-findings.txt.
"""

import argparse
import fnmatch
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue

import gtk
import opengl
import packages
import video
import webgpu
from case import Case, Output, Result, last_line, outlying_share

SETUPS: dict[str, list[str] | None] = {"lavapipe": None, "default": [],
                                       "optimized": ["--optimize", "always"]}
# Whatever the program makes of it, a run in which Tandem says one of these has not passed. A VUID
# or a transfer's bad region is no such complaint: it is a fault of the program's.
COMPLAINTS = re.compile(r"tandem: (error: (?!VUID|Tandem-transfer-region).*"
                        r"|.*(optimization-failed|created no device).*)")
FINDING = re.compile(r"^tandem: (?:error|warning): (Tandem-[\w-]+): (.*)", re.M)


@contextmanager
def x_server() -> Iterator[str]:
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1280x1024x24"],
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout is not None
            yield ":" + server.stdout.readline().strip()
        finally:
            server.terminate()


class Runner:
    def __init__(self, options: argparse.Namespace, servers: ExitStack) -> None:
        self.options = options
        self.lavapipe = packages.lavapipe_variables()
        # One for each job, since windows that overlap would read each other's pixels.
        self.displays: SimpleQueue[str] = SimpleQueue()
        for _ in range(options.jobs):
            self.displays.put(servers.enter_context(x_server()))

    def execute(self, case: Case, flags: list[str] | None, display: str, folder: Path) -> Result:
        """`flags` is None for lavapipe."""
        command, variables = case.command, case.variables
        if flags is None:
            variables = (case.lavapipe_variables or variables) | self.lavapipe
            command = command + case.lavapipe_arguments
        else:
            command = [str(self.options.build_dir / "tools/tandem"), "run", "--cache=off",
                       *case.flags, *flags, "--", *command]
        folder.mkdir(parents=True)
        environment = {**os.environ, "DISPLAY": display, "WAYLAND_DISPLAY": "none", **variables}
        with (folder / "log.txt").open("wb") as log, subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log,
                stderr=log, start_new_session=True) as process:
            try:
                status = process.wait(self.options.timeout)
            except subprocess.TimeoutExpired:
                return Result("timeout")
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        text = (folder / "log.txt").read_text(encoding="utf-8", errors="replace")
        if status < 0:
            return Result("crash", f"{signal.Signals(-status).name} {last_line(text)}")
        result = case.judge(Output(status, text, folder))
        complaint = COMPLAINTS.search(text)
        return Result("fail", complaint[1]) if complaint and result.status == "pass" else result

    def run_on(self, case: Case, setups: dict[str, list[str] | None]) -> tuple[Path, list[Result]]:
        folder: Path = self.options.output / re.sub(r"[^\w/@.=-]", "_", case.name)
        shutil.rmtree(folder, ignore_errors=True)
        display = self.displays.get()
        try:
            return folder, [self.execute(case, flags, display, folder / name)
                            for name, flags in setups.items()]
        finally:
            self.displays.put(display)

    def check(self, case: Case) -> dict[str, str]:
        """The first message of each id. A run that did not end or did not use Tandem adds one."""
        folder, (result,) = self.run_on(case, {"checked": ["--check"]})
        log = (folder / "checked/log.txt").read_text(encoding="utf-8", errors="replace")
        findings = dict(reversed(FINDING.findall(log)))
        if result.status in ("crash", "timeout"):
            findings[result.status] = result.detail
        elif result.status != "skip" and "created no device" in log:
            findings["unchecked"] = last_line(log)
        if not findings and not self.options.keep:
            shutil.rmtree(folder)
        return findings

    def compare(self, case: Case) -> tuple[list[str], str, str]:
        """The statuses on the three setups, the kind of difference, and its details."""
        folder, results = self.run_on(case, SETUPS)
        kind, detail = difference(case, *results)
        if not kind and not self.options.keep:
            shutil.rmtree(folder)
        return [result.status for result in results], kind, detail


def difference(case: Case, theirs: Result, ours: Result, optimized: Result) -> tuple[str, str]:
    if (ours.status, ours.data) != (optimized.status, optimized.data):
        return "worse", f"optimised code differs. {ours.detail} {optimized.detail}"
    if ours.status == theirs.status not in ("pass", "skip"):
        return "neither", ours.detail
    if ours.status == theirs.status:
        share = outlying_share(ours.data, theirs.data)
        return ("worse", f"{share:.2%} of the values differ") if share > case.outliers else ("", "")
    if theirs.status == "pass":
        return "skipped" if ours.status == "skip" else "worse", ours.detail
    return "better" if ours.status == "pass" else "other", f"{theirs.detail} | {ours.detail}"


def known_causes(file: str) -> dict[str, str]:
    lines = Path(__file__).with_name(file).read_text("utf-8").splitlines()
    entries = (line.split(maxsplit=1) for line in lines if line and not line.startswith("#"))
    return {pattern: cause for pattern, cause in entries}


def check_program(runner: Runner, name: str, cases: list[Case]) -> bool:
    causes = known_causes("known-findings.txt")
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(runner.options.jobs) as pool:
        for case, findings in zip(cases, pool.map(runner.check, cases)):
            kinds = set()
            for finding, text in findings.items():
                known = [causes[pattern] for pattern in causes
                         if fnmatch.fnmatch(f"{case.name}:{finding}", pattern)]
                kind = "known" if known else "new"
                kinds.add(kind)
                print(f"  {kind:8}{case.name}:{finding}  {(known or [text])[0]}", flush=True)
            counts["new" if "new" in kinds else "known" if kinds else "quiet"] += 1
    print(f"{name}: {len(cases)} cases. {counts['quiet']} are quiet, {counts['known']} have known "
          f"findings and {counts['new']} have new ones.", flush=True)
    return counts["new"] == 0


def run_program(runner: Runner, name: str, cases: list[Case]) -> bool:
    causes = known_causes("known-differences.txt")
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(runner.options.jobs) as pool:
        for case, (statuses, kind, detail) in zip(cases, pool.map(runner.compare, cases)):
            known = [causes[pattern] for pattern in causes if fnmatch.fnmatch(case.name, pattern)]
            if kind == "worse" and known:
                kind, detail = "known", known[0]
            counts.update([kind, *(f"{setup} {status}" for setup, status in zip(SETUPS, statuses))])
            if kind:
                print(f"  {kind:8}{case.name}  [{', '.join(statuses)}]  {detail}", flush=True)
    print(f"{name}: {len(cases)} cases. Passed: "
          + ", ".join(f"{setup} {counts[setup + ' pass']}" for setup in SETUPS)
          + f". Of lavapipe's, Tandem skips {counts['skipped']} and fails {counts['worse']}, "
            f"besides {counts['known']} with a known cause.", flush=True)
    return counts["worse"] == 0 and counts["default pass"] > 0


def main() -> int:
    programs: dict[str, Callable[[], Iterable[Case]]] = {
        "glmark2": opengl.glmark2, "ffmpeg": video.ffmpeg, "mpv": video.mpv, "wgpu": webgpu.wgpu,
        "dawn": webgpu.dawn, "chromium": webgpu.chromium, "gtk": gtk.gtk,
        "piglit": lambda: opengl.piglit(options.sample or None, options.seed)}
    parser = argparse.ArgumentParser(prog="tools/dev programs", description=__doc__)
    parser.add_argument("programs", nargs="*", help=f"of {', '.join(programs)} (default: all)")
    parser.add_argument("--build-dir", type=lambda text: Path(text).resolve(), required=True)
    parser.add_argument("--sample", type=int, default=2000, metavar="N",
                        help="cases of piglit's quick profile, or 0 for all (default 2000)")
    parser.add_argument("--seed", type=int, default=1, help="chooses the sample (default 1)")
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN",
                        help="run only these cases")
    parser.add_argument("--timeout", type=float, default=120, metavar="SECONDS",
                        help="for each run (default 120)")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--check", action="store_true", help="list the checker's findings instead")
    parser.add_argument("--keep", action="store_true",
                        help="keep the files of every case, not only of those that differ")
    options = parser.parse_args()
    options.output = options.build_dir / "programs"
    if unknown := set(options.programs) - set(programs):
        parser.error(f"no such program: {', '.join(unknown)}")

    print(f"Statuses are [{', '.join(SETUPS)}]. Logs and pictures go to {options.output}.")
    outcomes = []
    for name in options.programs or programs:
        try:
            cases = [case for case in programs[name]()
                     if any(fnmatch.fnmatch(case.name, pattern) for pattern in options.match)]
            if cases:
                with ExitStack() as servers:
                    run = check_program if options.check else run_program
                    outcomes.append(run(Runner(options, servers), name, cases))
        except packages.Missing as reason:
            print(f"{name}: not run: {reason}")
            outcomes.append(False)
    if not outcomes:
        parser.error(f"no case matches {' '.join(options.match)}")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
