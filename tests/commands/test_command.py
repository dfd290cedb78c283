"""`tandem run` and `tandem info`."""

import re
import shutil
import signal
import sys

from PIL import Image

from harness import BUILD, MANIFEST, TANDEM, CommandTest


class Usage(CommandTest):
    def test_version(self):
        self.assertRegex(self.tandem("--version").stdout, r"^tandem \d+\.\d+\.\d+\n$")

    def test_every_help_shows_the_settings(self):
        for subcommand in ([], ["run"], ["info"], ["demo"], ["cts"]):
            self.assertIn("TANDEM_DEVICES: 1 to 32", self.tandem(*subcommand, "--help").stdout)

    def test_mistakes_are_named(self):
        for arguments, cause in [([], "Usage"), (["frobnicate"], "frobnicate"),
                                 (["run"], "name a program"), (["run", "--"], "name a program"),
                                 (["run", "--bogus", "--", "true"], "--bogus"),
                                 (["info", "--", "true"], "only tandem run"),
                                 (["demo", "--mode", "afr"], "local-multi-device"),
                                 (["demo", "--size", "1x1"], "--size")]:
            with self.subTest(arguments):
                self.assertIn(cause, self.tandem(*arguments, status=2).stderr)

    def test_a_command_without_its_driver_says_so(self):
        (self.folder / "bin").mkdir()
        shutil.copy(TANDEM, self.folder / "bin")
        self.assertIn("tandem_icd.json", self.execute("bin/tandem", "info", status=1).stderr)


class Run(CommandTest):
    def program_environment(self, *flags, **variables):
        output = self.tandem("run", *flags, "--", "env", **variables).stdout
        return dict(line.split("=", 1) for line in output.splitlines())

    def test_returns_the_exit_status(self):
        for status in (0, 1, 42, 255):
            self.tandem("run", "--", "sh", "-c", f"exit {status}", status=status)

    def test_death_by_a_signal_shows(self):
        self.tandem("run", "--", "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)

    def test_a_signal_reaches_the_program(self):
        self.execute("timeout", "--foreground", "--preserve-status", "2", TANDEM, "run", "--",
                     "sh", "-c", "trap 'exit 7' TERM; while :; do sleep 0.1; done", status=7)

    def test_missing_program(self):
        result = self.tandem("run", "--", "./absent", status=127)
        self.assertIn("./absent: No such file", result.stderr)

    def test_program_that_is_not_executable(self):
        (self.folder / "text").touch()
        self.assertIn("./text: Permission", self.tandem("run", "--", "./text", status=126).stderr)

    def test_arguments_arrive_untouched(self):
        words = ["-n", "--help", "--", "", "a b", "[x,y]", "info"]
        for separator in (["--"], []):
            result = self.tandem("run", "-n", "3", *separator, "printf", "%s\n", *words)
            self.assertEqual(result.stdout.splitlines(), words)

    def test_streams_are_the_programs(self):
        result = self.tandem("run", "--", "sh", "-c", "cat; echo err >&2", stdin="in")
        self.assertEqual((result.stdout, result.stderr.splitlines()[0]), ("in", "err"))

    def test_a_toggle_may_be_followed_by_its_value(self):
        for words, value in ((["true", "--"], "true"), (["OFF", "--"], "false"), (["1"], "true"),
                             (["yes", "-n", "3", "--"], "true")):
            with self.subTest(words):
                result = self.tandem("run", "--check", *words, "printenv", "TANDEM_CHECK")
                self.assertEqual(result.stdout, value + "\n")
        self.tandem("run", "--check", "false", status=1)
        self.tandem("info", "--check", "on")
        result = self.tandem("run", "echo", "--check", "on", "--report=~")
        self.assertEqual(result.stdout, "--check on --report=~\n")

    def test_a_program_that_creates_no_device_is_pointed_out(self):
        self.assertIn("true never loaded Tandem", self.tandem("run", "--", "true").stderr)
        lister = ("import ctypes; info = (ctypes.c_uint64 * 8)(1); "
                  "ctypes.CDLL('libvulkan.so.1').vkCreateInstance(info, None, ctypes.byref(info))")
        result = self.tandem("run", "--", sys.executable, "-c", lister,
                             LSAN_OPTIONS="detect_leaks=0")
        self.assertRegex(result.stderr, "found Tandem, but created no device.*--conformance")

    def test_a_device_counts_whichever_process_creates_it(self):
        for between in (["sh", "-c", '"$@"; true', "sh"], [TANDEM, "run", "--"]):
            self.assertEqual(self.tandem("run", "--", *between, TANDEM, "info").stderr, "")

    def test_nothing_filters_or_reorders_the_devices(self):
        filters = {"MESA_VK_DEVICE_SELECT": "1002:73bf!", "VK_LOADER_DRIVERS_DISABLE": "*",
                   "VK_LOADER_VENDOR_ID_FILTER": "0x1002"}
        seen = self.program_environment(**filters)
        self.assertEqual((seen["NODEVICE_SELECT"], filters.keys() & seen.keys()), ("1", set()))

    def test_a_tilde_is_the_home_folder(self):
        seen = self.program_environment("--report=~/x", TANDEM_DUMP="~/y")
        self.assertEqual((seen["TANDEM_REPORT"], seen["TANDEM_DUMP"]),
                         (str(self.folder / "x"), str(self.folder / "y")))
        self.assertNotIn("~", self.names_in("."))

    def test_tandem_is_the_only_driver_and_discrete(self):
        result = self.tandem("run", "-n", "3", "--", "vulkaninfo", "--summary",
                             VK_DRIVER_FILES="/absent.json", VK_LOADER_DRIVERS_SELECT="other*")
        self.assertEqual(re.findall(r"deviceType\s*= (\S+)", result.stdout),
                         ["PHYSICAL_DEVICE_TYPE_DISCRETE_GPU"] * 3)
        self.assertEqual(self.program_environment()["VK_ICD_FILENAMES"], str(MANIFEST))

    def test_a_chosen_device_type_is_kept(self):
        name = "TANDEM_DEVICE_TYPE"
        self.assertEqual(self.program_environment(TANDEM_DEVICE_TYPE="cpu")[name], "cpu")
        self.assertEqual(self.program_environment("--device-type", "virtual")[name], "virtual")
        self.assertEqual(self.program_environment(TANDEM_DEVICE_TYPE=" ")[name], "discrete")

    def test_a_flag_wins_over_its_variable(self):
        seen = self.program_environment("--devices=4", TANDEM_DEVICES="bad", TANDEM_LANES="8")
        self.assertEqual((seen["TANDEM_DEVICES"], seen["TANDEM_LANES"]), ("4", "8"))

    def test_directories_become_absolute(self):
        seen = self.program_environment("--capture", "My Frames", TANDEM_DUMP=" dump ")
        self.assertEqual(seen["TANDEM_CAPTURE"], str(self.folder / "My Frames"))
        self.assertEqual(seen["TANDEM_DUMP"], str(self.folder / "dump"))

    def test_a_bad_setting_stops_before_the_program(self):
        for flags, variables in ((["-n", "33"], {}), ([], {"TANDEM_DEVICES": "33"})):
            result = self.tandem("run", *flags, "--", "echo", "ran", status=2, **variables)
            self.assertEqual(result.stdout, "")
            self.assertRegex(result.stderr, r'^tandem: error: TANDEM_DEVICES="33".*1 to 32\n$')


class Capture(CommandTest):
    def capture_vkcube(self, *flags):
        # The X server does not run under a sanitizer.
        self.execute("xvfb-run", "--auto-servernum", "env", f"LD_PRELOAD={self.preload}", TANDEM,
                     "run", "--capture", "out/frames", *flags, "--", "vkcube", "--c", "4",
                     LD_PRELOAD="")
        return self.names_in("out/frames")

    def test_all_frames(self):
        names = self.capture_vkcube()
        self.assertEqual(names, [f"frame-{number:06}.png" for number in range(4)])
        frames = [Image.open(self.folder / "out/frames" / name).tobytes() for name in names]
        self.assertEqual(len(set(frames)), 4, "the cube turns")

    def test_a_range_of_frames(self):
        self.assertEqual(self.capture_vkcube("--capture-frames", "1-2"),
                         ["frame-000001.png", "frame-000002.png"])

    def test_instances_beside_their_sum(self):
        self.tandem("run", "--capture", "out", "--capture-frames", "0", "--capture-instances",
                    "--", BUILD / "tests/bench/tandem-bench", "sum", "--split=2", "--seconds=0")
        colors = {name: Image.open(self.folder / "out" / name).convert("RGB").getcolors()
                  for name in self.names_in("out")}
        pixels = 1920 * 1080
        self.assertEqual(colors, {"frame-000000-device-0.png": [(pixels, (4, 8, 16))],
                                  "frame-000000-device-1.png": [(pixels, (8, 16, 32))],
                                  "frame-000000.png": [(pixels, (12, 24, 48))]})


class Info(CommandTest):
    def test_shows_the_group(self):
        result = self.tandem("info", "-n", "5", "--lanes", "8", "--device-type", "virtual")
        self.assertEqual(result.stderr, "")
        self.assertIn("a group of 5 devices", result.stdout)
        uuids = re.findall(r"virtual, Vulkan 1\.\d, subgroups of 8, UUID (\S{36})", result.stdout)
        self.assertEqual(len(set(uuids)), 5)
        self.assertIn("device-local, multi-instance", result.stdout)
        self.assertIn("Present modes: local, remote, sum, local-multi-device\n", result.stdout)

    def test_a_lone_device_has_no_peers(self):
        output = self.tandem("info", "-n", "1").stdout
        self.assertNotIn("peer access", output)
        self.assertIn("Present modes: local\n", output)
