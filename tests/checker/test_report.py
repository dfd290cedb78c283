"""Exit statuses, suppressions, and the three files of a report."""

import json
import os
import re
import shutil
import signal
import subprocess

from harness import BUILD, MANIFEST, SOURCE, TANDEM, CommandTest

BUGS = BUILD / "tests/checker/bugs"


class ReportTest(CommandTest):
    def check(self, *command, flags=(), status=3, **variables):
        return self.tandem("run", "--check", "--report=report", *flags, "--", *command,
                           status=status, **variables)

    def load(self, name):
        return json.loads((self.folder / "report" / name).read_text(encoding="utf-8"))

    def kinds(self):
        return sorted({finding["kind"] for finding in self.load("findings.json")["findings"]})


class Findings(ReportTest):
    def test_a_finding_has_every_fact(self):
        self.check(BUGS, "blur-seam")
        report = self.load("findings.json")
        self.assertEqual(report["version"], 1)
        left, right = sorted(report["findings"], key=lambda finding: finding["texels"]["x"])
        self.assertEqual(right["texels"],
                         {"x": 32, "y": 0, "width": 1, "height": 32, "level": 0, "layer": 0})
        self.assertEqual(left["texels"]["x"], 31)
        self.assertEqual((right["severity"], right["devices"], right["commands"]),
                         ("error", [0, 1], ["vkCmdDraw [blur]", "a render pass [draw]"]))
        self.assertRegex(right["message"], 'image "scene": device 0 reads texels 1x32 at .32, 0. '
                                           r".*\[blur\].*device 1 wrote.*\[draw\]\. Copy them")

    def test_repeats_are_one_finding(self):
        result = self.check(BUGS, "alternate-frame-simulation", status=0)
        self.assertEqual(len(self.load("findings.json")["findings"]), 1)
        self.assertIn("1 repeats", result.stderr)

    def test_findings_do_not_depend_on_timing(self):
        for bug in ("blur-seam", "counters-cleared-on-one", "barrier-without-group-bit"):
            runs = [sorted(self.check(BUGS, bug, flags=[f"--skew={seed}"]).stderr.splitlines())
                    for seed in (0, 1)]
            self.assertEqual(runs[0], runs[1])

    def test_errors_of_children_count_though_their_status_is_lost(self):
        self.check("sh", "-c", '"$0" blur-seam & "$0" shared-counter; wait; true', BUGS)
        self.assertEqual(self.kinds(), ["missing-transfer", "race"])
        self.assertEqual(len({event["pid"] for event in self.load("trace.json")["traceEvents"]}), 2)

    def test_a_nested_run_passes_its_errors_on(self):
        self.tandem("run", "--check", "--", "sh", "-c", '"$0" run --check -- "$1" blur-seam; true',
                    TANDEM, BUGS, status=3)

    def test_the_programs_own_failure_comes_first(self):
        self.check("sh", "-c", '"$0" blur-seam; exit 7', BUGS, status=7)

    def test_what_was_found_before_a_crash_is_kept(self):
        self.check(BUGS, "blur-seam", "killed", status=-signal.SIGKILL)
        self.assertEqual(self.kinds(), ["missing-transfer"])
        self.assertTrue(self.load("trace.json")["traceEvents"])

    def test_a_signal_reaches_the_program(self):
        with subprocess.Popen([TANDEM, "run", "--check", "--", "sh", "-c",
                               "trap 'exit 9' TERM; echo ready; while :; do sleep 0.05; done"],
                              stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            process.terminate()
            self.assertEqual(process.wait(60), 9)

    def test_a_new_run_replaces_the_report(self):
        self.check(BUGS, "blur-seam")
        self.check("true", status=0)
        self.assertEqual(self.load("findings.json"), {"version": 1, "findings": []})

    def test_the_driver_alone_reports_and_never_ends_the_program(self):
        for bug, kind in (("blur-seam", "missing-transfer"), ("shared-counter", "race")):
            self.execute(BUGS, bug, VK_DRIVER_FILES=str(MANIFEST), TANDEM_CHECK="1",
                         TANDEM_REPORT="report")
            self.assertEqual(self.kinds(), [kind])

    def test_a_report_alone_traces_but_does_not_check(self):
        self.tandem("run", "--report=report", "--", BUGS, "blur-seam")
        self.assertEqual(self.kinds(), [])
        self.assertIn("blur", {event["name"] for event in self.load("trace.json")["traceEvents"]})


class Suppressions(ReportTest):
    def suppress(self, text, status, encoding="utf-8"):
        (self.folder / "known.txt").write_bytes(text.encode(encoding))
        return self.check(BUGS, "shared-counter", flags=["--suppress=known.txt"], status=status)

    def test_a_kind_and_a_name_silence_a_finding(self):
        for text in ("race", "race visible count", '* "visible count"', "Tandem-race vis*"):
            with self.subTest(text):
                self.assertEqual(self.suppress(text, 0).stderr, "")
                self.assertEqual(self.kinds(), [])

    def test_others_do_not(self):
        self.suppress("race visible\nstale-read visible count\nrace [v]isible count\n", 3)

    def test_the_file_may_come_from_any_editor(self):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
            self.suppress("# known\r\n\r\n  RACE \t visible count  \r\n", 0, encoding)

    def test_a_line_may_be_typed_or_pasted(self):
        for text in ("race # later", "race visible count  # see the tracker", "Tandem-race:",
                     "race 'visible count'", "race \u201cvisible count\u201d #known",
                     'Tandem-race: buffer "visible count": device 1 writes "bytes"'):
            with self.subTest(text):
                self.assertEqual(self.suppress(text, 0).stderr, "")

    def test_a_number_after_a_hash_belongs_to_the_name(self):
        self.suppress("race visible count #2", 3)

    def test_a_misspelt_id_draws_a_warning(self):
        for word in ("Tandem-raec", "VUID-vkMapMemory-memory-0683"):
            self.assertIn(f'known.txt:1: no finding has the id "{word}"',
                          self.suppress(word, 3).stderr)

    def test_every_id_in_the_source_is_known(self):
        sources = (file for layer in ("checker", "devgroup", "icd", "wsi")
                   for file in (SOURCE / layer).rglob("*.cpp"))
        ids = {found for file in sources
               for found in re.findall(r'"((?:Tandem|VUID)-[\w-]+)"', file.read_text("utf-8"))}
        self.assertEqual(self.suppress("\n".join(ids), 0).stderr, "")

    def test_mistakes_are_named(self):
        self.assertIn('known.txt:2: "raec" is no kind', self.suppress("race\nraec x", 2).stderr)
        result = self.check("true", flags=["--suppress=absent.txt"], status=2)
        self.assertIn("absent.txt: No such file", result.stderr)


class Trace(ReportTest):
    def events(self, bug):
        self.check(BUGS, bug, "fixed", status=0)
        events = self.load("trace.json")["traceEvents"]
        self.lanes = {event["tid"]: event["args"]["name"] for event in events if event["ph"] == "M"}
        return events

    def arrows(self, events, name):
        slices = [event for event in events if event["ph"] == "X"]
        ends = {}
        for event in (event for event in events if event["ph"] in "sf" and event["name"] == name):
            self.assertTrue(any(each["tid"] == event["tid"] and
                                0 <= event["ts"] - each["ts"] <= each["dur"] + 0.01
                                for each in slices), event)
            ends.setdefault(event["id"], {})[event["ph"]] = event
        for pair in ends.values():
            self.assertLessEqual(pair["s"]["ts"], pair["f"]["ts"])
        return [(self.lanes[pair["s"]["tid"]], self.lanes[pair["f"]["tid"]])
                for pair in ends.values()]

    def test_arrows_join_the_devices(self):
        events = self.events("signal-on-wrong-device")
        first, second = (f"device {device}, queue 0 of family 0" for device in (0, 1))
        self.assertEqual(self.arrows(events, "semaphore"), [(second, first)])
        self.assertEqual(self.arrows(events, "peer copy"),
                         [(second, "device 0, memory used by device 1")])

    def test_each_queue_of_each_device_has_a_track(self):
        self.events("fence-of-other-queue")
        self.assertLessEqual({f"device {device}, queue {queue} of family 0"
                              for device in (0, 1) for queue in (0, 1)}, set(self.lanes.values()))


class Page(ReportTest):
    def render(self):
        """The page as Chromium has it once its script has run."""
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        document = self.execute(
            shutil.which("chromium") or "chromium-browser", "--headless", "--disable-gpu",
            "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", *sandbox,
            f"--user-data-dir={self.folder / 'profile'}", "--dump-dom",
            (self.folder / "report/index.html").as_uri(), LD_PRELOAD="").stdout
        return document[:document.index('<script type="application/json"')]

    def test_it_marks_the_region_and_shows_instances_time_and_traffic(self):
        self.check("sh", "-c", '"$0" wall-split-the-other-way; "$0" barrier-without-group-bit',
                   BUGS)
        page = self.render()
        self.assertIn("3 errors and 0 warnings.", page)
        self.assertIn('class="mark" style="left: 0%; width: 50%; top: 50%; height: 50%;"', page)
        self.assertEqual(re.findall("<figcaption>(presented|device .)<", page),
                         ["presented", "device 0", "device 1"])
        self.assertRegex(
            page, r"<th>device 1</th><td>[\d.]+ ms</td><td><meter.*?</td><td>256 B</td>")
        self.assertNotRegex((self.folder / "report/index.html").read_text(), r'(src|href)="[^d]')

    def test_names_stay_text(self):
        name = '</script><img src=x onerror="document.title=1">"\\\n<!--\u00e9'
        self.check(BUGS, "blur-seam", BUGS_NAME_SUFFIX=name + os.fsdecode(b"\xff"))
        for finding in self.load("findings.json")["findings"]:
            self.assertEqual(finding["object"]["name"], f"scene{name}\ufffd")
        self.assertIn(f"blur{name}\ufffd",
                      {event["name"] for event in self.load("trace.json")["traceEvents"]})
        page = self.render()
        self.assertIn("2 errors", page)
        self.assertIn("&lt;/script&gt;&lt;img src=x", page)
        self.assertNotIn("<img src=x", page)
        self.assertIn("<title>Tandem report</title>", page)
