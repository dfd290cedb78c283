"""`tandem cts`, against a stand-in for deqp-vk that misbehaves on request."""

import codecs
import os
import pty
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

from harness import MANIFEST, SOURCE, TANDEM, CommandTest

MANY = [f"dEQP-VK.group{number % 3}.case{number}.pass" for number in range(100)]


def named(*actions):
    return [f"dEQP-VK.api.case{number}.{action}" for number, action in enumerate(actions)]


class CtsTest(CommandTest):
    # The stand-in for deqp-vk crashes on purpose, and the command brings its own sanitizer.
    preload = ""

    def install_suite(self, cases):
        (self.folder / "suite").mkdir(exist_ok=True)
        (self.folder / "suite/suite.txt").write_text("\n".join(cases))
        program = self.folder / "suite/deqp-vk"
        source = (SOURCE / "tests/commands/fake_deqp.py").read_text()
        program.write_text(f"#!{sys.executable}\n# {len(cases) * '.'}\n{source}")
        program.chmod(0o755)
        return cases

    def cts(self, *arguments, **options):
        return self.tandem("cts", "--deqp", "suite/deqp-vk", *arguments, **options)

    def listed(self, *arguments):
        return self.cts("--list", *arguments).stdout.split()

    def diary(self):
        """The cases that the suite began, and "listed" for each listing."""
        diary = self.folder / "suite/diary.txt"
        return diary.read_text().split() if diary.exists() else []

    def results(self, folder="cts-results"):
        lines = (self.folder / folder / "results.tsv").read_text().splitlines()
        rows = [line.split("\t") for line in lines if not line.startswith("#")]
        return {name: (status, message) for name, status, _, message in rows}

    def statuses(self, cases):
        return [self.results()[name][0] for name in cases]


class Selection(CtsTest):
    def setUp(self):
        super().setUp()
        self.install_suite(MANY)

    def test_patterns(self):
        self.assertEqual(self.listed(), MANY)
        self.assertEqual(self.listed("*.group1.*", MANY[0], MANY[1]), [MANY[0], *MANY[1::3]])

    def test_a_pattern_that_matches_nothing(self):
        self.assertIn('no case matches "*grop*"', self.cts("*group1*", "*grop*", status=1).stderr)

    def test_samples_follow_their_seed(self):
        sample = self.listed("--sample", "20")
        self.assertEqual(len(set(sample)), 20)
        self.assertNotEqual(sample, MANY[:20])
        self.assertEqual(sample, self.listed("--sample", "20", "--seed", "1"))
        self.assertNotEqual(sample, self.listed("--sample", "20", "--seed", "2"))
        self.assertLess(set(sample), set(self.listed("--sample", "21")))
        self.assertEqual(self.listed("--sample", "500"), MANY)

    def test_shards_divide_the_sample(self):
        shards = [self.listed("--sample", "20", "--shard", f"{index}/3") for index in (1, 2, 3)]
        self.assertEqual([len(shard) for shard in shards], [7, 7, 6])
        self.assertEqual(sorted(sum(shards, [])), sorted(self.listed("--sample", "20")))

    def test_bad_flags(self):
        for shard in ("0/2", "3/2", "1", "1/2x", "-1/2"):
            self.assertIn("I/M", self.cts(f"--shard={shard}", status=2).stderr)
        self.assertIn("--deqp", self.tandem("cts", status=2).stderr)
        self.assertIn("absent", self.tandem("cts", "--deqp", "absent", status=2).stderr)

    def test_another_program_is_no_suite(self):
        for program in ("/bin/true", "suite/suite.txt"):
            self.assertIn("does not list", self.tandem("cts", "--deqp", program, status=1).stderr)

    def test_the_list_is_kept_until_the_suite_or_the_cache_changes(self):
        self.assertEqual((self.listed(), self.listed()), (MANY, MANY))
        self.assertEqual(self.diary(), ["listed"])
        [cache] = self.folder.glob(".cache/tandem-cts/*")
        cache.write_bytes(cache.read_bytes()[:-30])
        self.assertEqual(self.listed(), MANY)
        self.install_suite(MANY[:5])
        self.assertEqual(self.listed(), MANY[:5])

    def test_no_place_for_a_cache(self):
        (self.folder / ".cache").touch()
        self.assertEqual(self.listed(), MANY)

    def test_a_case_file_however_it_was_saved(self):
        text = f"# Café\n\n{MANY[4]}\n \t{MANY[2]}\u00a0 a remark \n*case7.*"
        files = [text.replace("\n", ending).encode(encoding)
                 for ending in ("\n", "\r\n", "\r")
                 for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be",
                                  "utf-32")]
        for contents in [*files, codecs.BOM_UTF16_BE + text.encode("utf-16-be")]:
            (self.folder / "cases").write_bytes(contents)
            self.assertEqual(self.listed("--cases", "cases"), [MANY[2], MANY[4], MANY[7]])

    def test_a_case_file_may_be_the_suites_own_list(self):
        (self.folder / "cases").write_text(f"GROUP: dEQP-VK.api\nTEST: {MANY[2]}\n{MANY[4]}\n")
        self.assertEqual(self.listed("--cases", "cases"), [MANY[2], MANY[4]])

    def test_a_bad_case_file_names_its_line(self):
        for contents, cause in [(b"\n# Caf\xe9\n", "cases:2: this is not UTF-8"),
                                (b"\n\nabc\0def", "cases:3: this is not UTF-8"),
                                (b"\r\ndEQP-VK.absent\r\n", "cases:2: no case matches"),
                                (b"# nothing\n", "cases names no case")]:
            (self.folder / "cases").write_bytes(contents)
            self.assertIn(cause, self.cts("--cases", "cases", status=1).stderr)


class Running(CtsTest):
    def test_each_case_runs_once(self):
        self.install_suite(MANY)
        output = self.cts("-j", "3").stdout
        self.assertEqual(sorted(self.diary()), sorted(["listed", *MANY]))
        self.assertRegex(output, r"group0 +34 +34 +0 +0 +0 +0 +0\n")
        self.assertIn("Passes 100 of 100 cases, 100.00%", output)
        self.assertEqual((self.folder / "cts-results/summary.txt").read_text(), output)

    def test_the_run_goes_on_whatever_a_case_does(self):
        cases = self.install_suite(named("pass", "crash", "fail", "hang", "unsupported", "exit",
                                         "lost", "teardown", "warn", "noisy", "vanish", "pass"))
        output = self.cts("--timeout", "2", status=1).stdout
        self.assertEqual(self.statuses(cases), [
            "Pass", "Crash", "Fail", "Timeout", "NotSupported", "Crash",
            "DeviceLost", "Crash", "QualityWarning", "Fail", "Missing", "Pass"])
        self.assertEqual(self.results()[cases[1]][1], "Segmentation fault | driver: last words")
        self.assertRegex(output, r"total +12 +3 +1 +4 +0 +3 +1\n")
        self.assertEqual(len(self.listed("--cases", "cts-results/unexpected.txt")), 8)

        [suite] = ElementTree.parse(self.folder / "cts-results/junit.xml").getroot()
        self.assertEqual(suite.attrib, {"name": "api", "tests": "12", "failures": "4",
                                        "errors": "4", "skipped": "1"})
        failure = suite.find(f"testcase[@name='{cases[2]}']/failure")
        self.assertEqual(failure.get("message"), 'Fail: wrong <image> & "more"')

    def test_a_suite_that_cannot_start_gives_no_results(self):
        self.install_suite([f"dEQP-VK.api.case{number}.unbuildable" for number in range(100)])
        result = self.cts("-j", "1", status=1)
        self.assertEqual(result.stderr.count("cannot build the group"), 3)
        self.assertIn("100 cases have not run", result.stdout)

    def test_driver_and_settings_reach_the_suite(self):
        [case] = self.install_suite(named("environment"))
        self.cts("-n", "3", status=1)
        self.assertEqual(self.results()[case][1], f"{MANIFEST} 3")
        other = self.folder / "other.json"
        other.write_text('{"ICD": {"library_path": "libother.so"}}')
        self.assertIn("Driver other.json", self.cts("--driver", "other.json", status=1).stdout)
        self.assertEqual(self.results()[case][1], f"{other} None")
        self.assertIn("TANDEM_DEVICES=3",
                      (self.folder / "cts-results/previous-results.tsv").read_text())
        other.write_text("[1")
        self.assertIn("not a Vulkan driver's", self.cts("--driver", other, status=1).stderr)

    def test_a_terminal_gets_a_progress_bar(self):
        self.install_suite(named("pass", "pass"))
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        subprocess.run([TANDEM, "cts", "--deqp", "suite/deqp-vk"], cwd=self.folder, env={},
                       stdout=subprocess.DEVNULL, stderr=terminal, check=True, timeout=60)
        self.assertRegex(os.read(screen, 4096).decode(), r"\r\[[# ]{30}\] \d of 2")


class Expectations(CtsTest):
    def expect(self, text, **options):
        (self.folder / "expected").write_text(text, encoding="utf-16")
        return self.cts("--expected", "expected", **options)

    def test_a_listed_failure_does_not_fail_the_run(self):
        cases = self.install_suite(named("fail", "pass"))
        self.assertIn(cases[0], self.cts(status=1).stdout)
        output = self.expect("*.case0.*  the test is at fault – café\n*.case1.* mended\n").stdout
        self.assertRegex(output, r"total +2 +1 +0 +0 +1 +0 +0\n")
        self.assertIn(f"Expected to fail, but passing (1):\n  {cases[1]}\n", output)
        skipped = ElementTree.parse(self.folder / "cts-results/junit.xml").find(".//skipped")
        self.assertEqual(skipped.get("message"), "Expected failure: the test is at fault – café")

    def test_a_crash_is_never_expected(self):
        self.install_suite(named("crash"))
        self.assertIn("Unexpected failures", self.expect("* known\n", status=1).stdout)

    def test_a_bad_line_stops_the_run_before_it_begins(self):
        self.install_suite(named("pass"))
        for line in ("dEQP-VK.a", "dEQP-VK.a,Fail for a reason", "Known failures"):
            self.assertIn("expected:2: ", self.expect(f"\n{line}\n", status=1).stderr)
        self.assertEqual(self.diary(), [])


class Resuming(CtsTest):
    def start_and_reach_the_gate(self):
        self.cases = self.install_suite(named("pass", "unsupported", "gate", "pass"))
        run = subprocess.Popen([TANDEM, "cts", "--deqp", "suite/deqp-vk"], cwd=self.folder,
                               env=self.environment(), stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
        self.addCleanup(run.wait)
        self.addCleanup(run.kill)
        for _ in range(1200):
            if self.cases[2] in self.diary() and len(self.results()) == 2:
                return run
            time.sleep(0.05)
        self.fail("the run did not reach the gate")

    def assert_resumes(self):
        (self.folder / "suite/open").touch()
        self.assertIn("Resuming: 2 of 4", self.cts().stderr)
        self.assertEqual(self.statuses(self.cases), ["Pass", "NotSupported", "Pass", "Pass"])
        self.assertEqual([self.diary().count(name) for name in self.cases], [1, 1, 2, 1])

    def test_after_an_interrupt(self):
        run = self.start_and_reach_the_gate()
        run.send_signal(signal.SIGINT)
        self.assertEqual(run.wait(60), 130)
        self.assertIn("2 cases have not run", (self.folder / "cts-results/summary.txt").read_text())
        self.assert_resumes()

    def test_after_a_kill_in_the_middle_of_a_line(self):
        run = self.start_and_reach_the_gate()
        run.kill()
        run.wait()
        with open(self.folder / "cts-results/results.tsv", "a") as results:
            results.write(f"{self.cases[2]}\tFa")
        self.assert_resumes()

    def test_an_unfinished_run_is_protected(self):
        run = self.start_and_reach_the_gate()
        self.assertIn("another run", self.cts(status=1).stderr)
        run.terminate()
        run.wait()
        self.assertIn("--restart", self.cts("-n", "4", status=1).stderr)
        self.assertIn("unfinished", self.tandem("cts", "--merge", "cts-results", status=1).stderr)
        self.assert_resumes()

    def test_a_restart_or_a_rebuilt_driver_runs_everything_again(self):
        [case] = self.install_suite(named("pass"))
        (self.folder / "other.json").write_text('{"ICD": {"library_path": "./other.so"}}')
        for library, flags, runs in [("a", [], 1), (None, [], 1), (None, ["--restart"], 2),
                                     ("ab", [], 3)]:
            if library:
                (self.folder / "other.so").write_text(library)
            self.cts("--driver", "other.json", *flags)
            self.assertEqual(self.diary().count(case), runs)


class Shards(CtsTest):
    def merge(self, *indices, **options):
        return self.tandem("cts", "--merge", *(f"cts-results/shard-{index}" for index in indices),
                           **options)

    def test_gnu_parallel_and_a_merge_give_the_whole_run(self):
        self.install_suite(MANY + named("fail", "crash", "unsupported"))
        self.execute("parallel", "--quote", TANDEM, "cts", "--deqp", "suite/deqp-vk", "-j", "1",
                     "--shard", "{}/3", ":::", 1, 2, 3, status=2)
        self.assertEqual(self.diary().count("listed"), 1)
        merged = self.merge(3, 1, 2, status=1)
        whole = self.cts("-o", "whole", status=1)
        self.assertEqual(merged.stdout, whole.stdout)
        self.assertEqual(self.results(), self.results("whole"))
        self.assertEqual(len(self.results()), 103)

    def test_shards_that_do_not_fit_are_refused(self):
        self.install_suite(MANY)
        self.cts("--shard", "1/2", "--sample", "9")
        self.assertIn("2/2 is missing", self.merge(1, status=1).stderr)
        self.assertIn("twice", self.merge(1, 1, status=1).stderr)
        for flags in (["--sample", "9", "--seed", "2"], ["--sample", "9", "-n", "3"]):
            self.cts("--shard", "2/2", *flags)
            self.assertIn("differ", self.merge(1, 2, status=1).stderr)
        (self.folder / "cts-results/shard-2/results.tsv").write_text("junk\n")
        self.assertIn("results.tsv:1: ", self.merge(1, 2, status=1).stderr)
