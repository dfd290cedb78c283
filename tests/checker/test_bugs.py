"""Each buggy program gives its finding, and each corrected twin and each example gives none."""

import json
import os
import unittest
from concurrent.futures import ThreadPoolExecutor

from harness import BUILD, TANDEM, CommandTest

BUGS = BUILD / "tests/checker/bugs"
# docs/checking.md gives this number too.
BUG_COUNT = 47
SYNCHRONIZATION = {
    "VK_LAYER_ENABLES": "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT"}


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
        for (name, kind, resource, _), ((run, findings), (twin, none)) in zip(bugs, outcomes):
            with self.subTest(name):
                self.assertIn((kind, resource),
                              {(each["kind"], each["object"]["name"]) for each in findings},
                              run.stderr)
                self.assertEqual({each["kind"] for each in findings}, {kind}, run.stderr)
                self.assertEqual(run.returncode, 0 if kind == "stale-read" else 3, run.stderr)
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

    @unittest.skipUnless(os.environ.get("TEST_LAYER"), "for the figure in docs/checking.md")
    def test_what_the_validation_layer_finds(self):
        found, alarms = [], []
        for name, _, _, flags in self.bugs():
            buggy, fixed = ({line for line in self.tandem(
                "run", *flags.split(), "--", BUGS, name, *twin, status=None,
                **SYNCHRONIZATION).stdout.split() if not line.startswith("Tandem-")}
                for twin in ([], ["fixed"]))
            found += [name] if buggy - fixed else []
            alarms += [name] if fixed else []
        print(f"\nof {len(self.bugs())} it finds {found}, and faults the twins of {alarms}")
        self.assertIn("index-as-mask", found)
