"""Each buggy program gives its finding, and each corrected twin and each example gives none."""

import json
import os
import re
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import BUILD, SOURCE, TANDEM, CommandTest

BUGS = BUILD / "tests/checker/bugs"
# docs/checking.md gives this number too.
BUG_COUNT = 224
LAYER_SETTINGS = {f"VK_KHRONOS_VALIDATION_{setting}": value for setting, value in {
    "VALIDATE_SYNC": "true", "SYNCVAL_SHADER_ACCESSES_HEURISTIC": "true", "GPUAV_ENABLE": "true",
    "DEBUG_ACTION": "VK_DBG_LAYER_ACTION_LOG_MSG", "REPORT_FLAGS": "error,warn"}.items()}


class Bugs(CommandTest):
    def bugs(self):
        return [line.split("\t") for line in self.execute(BUGS).stdout.splitlines()]

    def check(self, name, flags, *arguments):
        report = self.folder / "-".join([name, *arguments])
        result = self.tandem("run", "--check", "--report", report, *flags.split(), "--", BUGS, name,
                             *arguments, status=None)
        return result, json.loads((report / "findings.json").read_text())["findings"]

    def test_no_bug_is_missing_from_the_list(self):
        names = [name for name, *_ in self.bugs()]
        self.assertEqual(len(set(names)), len(names), "two bugs have the same name")
        self.assertEqual(len(names), BUG_COUNT, "after adding a bug, raise BUG_COUNT")

    def test_each_bug_gives_its_finding_and_its_twin_none(self):
        bugs = self.bugs()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = list(pool.map(
                lambda bug: (self.check(bug[0], bug[3]), self.check(bug[0], bug[3], "fixed")),
                bugs))
        for bug, ((run, findings), (twin, none)) in zip(bugs, outcomes):
            name, kind, resource, _, severity = bug
            with self.subTest(name):
                self.assertIn((kind, resource),
                              {(each["kind"], each["object"]["name"]) for each in findings},
                              run.stderr)
                self.assertEqual({each["kind"] for each in findings}, {kind}, run.stderr)
                self.assertEqual(run.returncode, 0 if severity == "warning" else 3, run.stderr)
                for finding in findings:
                    self.assertIn(finding["message"], run.stderr)
                    self.assertIn(finding["id"], run.stdout.split())
                # The twin's stdout would also show what the validation layer says.
                self.assertEqual((twin.returncode, none, twin.stdout, twin.stderr), (0, [], "", ""))

    def test_the_examples_and_the_demo_give_no_finding(self):
        examples = sorted(path for path in (BUILD / "examples").iterdir()
                          if path.is_file() and os.access(path, os.X_OK))
        self.assertGreaterEqual(len(examples), 6)
        demos = [[TANDEM, "demo", "--size=320x200", f"--mode={mode}"]
                 for mode in ("local", "remote", "sum", "local-multi-device")]
        for devices in ("2", "3"):
            for command in [[example] for example in examples] + demos:
                with self.subTest(devices=devices, command=command):
                    result = self.tandem("run", "--check", "-n", devices, "--", *command)
                    # For its sheet, this demo reads the instances that were not drawn to.
                    meant = "warning: Tandem-stale-read" if "--mode=remote" in command else "\n"
                    self.assertEqual(
                        [line for line in result.stderr.splitlines() if meant not in line], [])

    def layer_messages(self, name, flags, *arguments):
        """The ids of the 1.4 layer's errors and warnings. Its own log survives a crash."""
        log = self.folder / "-".join([name, *arguments, "layer.log"])
        self.tandem("run", *flags.split(), "--", SOURCE / "tests/under_vulkan_1_4", BUGS, name,
                    *arguments, status=None, VK_INSTANCE_LAYERS="VK_LAYER_KHRONOS_validation",
                    XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
                    VK_KHRONOS_VALIDATION_LOG_FILENAME=str(log), **LAYER_SETTINGS)
        return set(re.findall(r"Validation (Error|Warning): \[ (\S+) \]", log.read_text()))

    @unittest.skipUnless(os.environ.get("TEST_LAYER"), "for the figure in docs/checking.md")
    def test_what_the_validation_layer_finds(self):
        bugs = self.bugs()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = list(pool.map(
                lambda bug: (self.layer_messages(bug[0], bug[3]),
                             self.layer_messages(bug[0], bug[3], "fixed")), bugs))
        found, alarms = [], []
        for (name, *_), (buggy, fixed) in zip(bugs, outcomes):
            found += [name] if buggy - fixed else []
            alarms += [name] if any(severity == "Error" for severity, _ in fixed) else []
            print(name, sorted(buggy - fixed), "twin:", sorted(fixed))
        print(f"Of {len(bugs)} bugs it finds {len(found)}, and faults {len(alarms)} twins.")
        # Its core checks find the first, synchronization the second, and GPU-assisted the third.
        self.assertLessEqual({"index-as-mask", "no-barrier", "base-beyond-buffer"}, set(found))
