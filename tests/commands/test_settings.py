"""The TANDEM_* variables, as an unmodified program meets them through the loader."""

import itertools
import os
import re
from pathlib import Path

from harness import MANIFEST, SOURCE, CommandTest


class Settings(CommandTest):
    def vulkaninfo(self, *arguments, **options):
        return self.execute("vulkaninfo", *arguments, VK_ICD_FILENAMES=str(MANIFEST), **options)

    def field(self, name, **variables):
        """What each device reports under that name. The driver must have no complaint."""
        result = self.vulkaninfo(**variables)
        self.assertNotIn("tandem:", result.stderr)
        return re.findall(rf"^\s*{name}\s*= (\S+)", result.stdout, re.M)

    def messages(self, result):
        return [line for line in result.stderr.splitlines() if line.startswith("tandem: ")]

    def assert_refused(self, variable, values, allowed):
        for value in values:
            with self.subTest(variable=variable, value=value):
                result = self.vulkaninfo("--summary", status=None, **{variable: value})
                self.assertGreater(result.returncode, 0)
                [message] = self.messages(result)
                self.assertIn(f'error: {variable}="{value}"', message)
                self.assertIn(allowed, message)

    def test_defaults_are_two_cpu_devices(self):
        self.assertEqual(self.field("deviceType"), ["PHYSICAL_DEVICE_TYPE_CPU"] * 2)

    def test_spaces_around_a_value_do_not_matter(self):
        self.assertEqual(len(self.field("deviceType", TANDEM_DEVICES=" \t3 \r\n")), 3)

    def test_blank_means_unset(self):
        for blank in ("", "  "):
            variables = dict.fromkeys(self.documented_variables(), blank)
            self.assertEqual(self.field("deviceType", **variables),
                             ["PHYSICAL_DEVICE_TYPE_CPU"] * 2)

    def test_device_types_in_any_letter_case(self):
        for value, name in {"CPU": "CPU", "Discrete": "DISCRETE_GPU", "virtual": "VIRTUAL_GPU",
                            "inteGRATED": "INTEGRATED_GPU", "other": "OTHER"}.items():
            self.assertEqual(self.field("deviceType", TANDEM_DEVICE_TYPE=value),
                             [f"PHYSICAL_DEVICE_TYPE_{name}"] * 2)

    def test_lanes_are_the_subgroup_size(self):
        for lanes in ("4", "8", "16"):
            self.assertEqual(set(self.field("subgroupSize", TANDEM_LANES=lanes)), {lanes})

    def test_lanes_follow_the_instruction_set_unless_forced(self):
        self.assertEqual(set(self.field("subgroupSize", TANDEM_ISA="SSE2")), {"4"})
        self.assertLessEqual(set(self.field("subgroupSize", TANDEM_ISA="avx2")), {"4", "8"})
        self.assertEqual(set(self.field("subgroupSize", TANDEM_ISA="sse2", TANDEM_LANES="16")),
                         {"16"})

    def test_values_at_the_limits_are_accepted(self):
        for variable, values in {"TANDEM_THREADS": ["1"],
                                 "TANDEM_PEER_FEATURES": ["COPY_DST,COPY_SRC"],
                                 "TANDEM_PRESENT_MODES": ["local, LOCAL_MULTI_DEVICE,"],
                                 "TANDEM_CLOCK_OFFSET": ["0", "250", "5 MS", "1000000s"],
                                 "TANDEM_CAPTURE_FRAMES": ["0", "3-3", "1 - 9", "100-"],
                                 "TANDEM_CAPTURE_INSTANCES": ["1", "ON", "False"],
                                 "TANDEM_SUM_OVERFLOW": ["saturate", "Magenta"],
                                 "TANDEM_CAPTURE": [".", "not/there/yet/"]}.items():
            for value in values:
                with self.subTest(variable=variable, value=value):
                    result = self.vulkaninfo("--summary", **{variable: value})
                    self.assertEqual(self.messages(result), [])

    def test_a_list_may_end_with_a_comma(self):
        self.assertEqual(len(self.field("deviceType", TANDEM_GROUPS="2,2,")), 4)

    def test_a_size_may_have_a_unit(self):
        for value, mebibytes in {"512": 512, "512M": 512, "3 GiB": 3072, "2gb": 2048}.items():
            self.assertEqual(self.field("size", TANDEM_HEAP_SIZE=value)[0], str(mebibytes << 20))

    def test_a_capped_thread_count_draws_a_warning(self):
        [message] = self.messages(self.vulkaninfo("--summary", TANDEM_THREADS="1024"))
        self.assertIn(f"TANDEM_THREADS=1024 is capped at {len(os.sched_getaffinity(0))}", message)

    def test_a_name_in_the_wrong_case_draws_a_warning(self):
        [message] = self.messages(self.vulkaninfo("--summary", tandem_devices="4"))
        self.assertIn("tandem_devices is ignored; the setting is spelt TANDEM_DEVICES", message)

    def test_a_conformance_version_is_only_ever_simulated(self):
        for value, reported in (("", "0.0.0.0"), ("1.3.0.7", "1.3.0.7")):
            summary = self.vulkaninfo("--summary", TANDEM_CONFORMANCE_VERSION=value).stdout
            self.assertEqual(re.findall(r"conformanceVersion\s*= (\S+)", summary), [reported] * 2)
        self.assert_refused("TANDEM_CONFORMANCE_VERSION", ["1.3", "1.3.0.256"], "four numbers")

    def test_as_a_cpu_it_follows_lavapipe(self):
        lavapipe = next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"))
        orders = (f"{MANIFEST}:{lavapipe}", f"{lavapipe}:{MANIFEST}")
        for drivers, selection in itertools.product(orders, ({}, {"NODEVICE_SELECT": "1"})):
            summary = self.execute("vulkaninfo", "--summary", VK_ICD_FILENAMES=drivers,
                                   LSAN_OPTIONS="detect_leaks=0", **selection).stdout
            self.assertEqual(re.findall(r"deviceName\s*= (\S+)", summary),
                             ["llvmpipe", "Tandem", "Tandem"])

    def test_bad_numbers_are_refused(self):
        self.assert_refused("TANDEM_DEVICES", ["0", "33", "-1", "two", "2x", "2 3", "2.0", "0x2",
                                               "4294967298"], "1 to 32")
        self.assert_refused("TANDEM_THREADS", ["0", "1025"], "1 to 1024")
        self.assert_refused("TANDEM_LANES", ["12", "32"], "4, 8 or 16")

    def test_bad_words_are_refused(self):
        self.assert_refused("TANDEM_DEVICE_TYPE", ["gpu", "disc"], "discrete")
        self.assert_refused("TANDEM_ISA", ["avx"], "sse2, avx2 or avx512")
        self.assert_refused("TANDEM_CAPTURE_INSTANCES", ["2"], "true")
        self.assert_refused("TANDEM_SUM_OVERFLOW", ["wrap"], "saturate or magenta")

    def test_bad_ranges_are_refused(self):
        self.assert_refused("TANDEM_CAPTURE_FRAMES", ["9-3", "-", "-4", "1-2-3", "all"], "range")

    def test_groups_set_the_number_of_devices_on_ascending_buses(self):
        self.assertEqual(self.field("pciBus", TANDEM_GROUPS="2, 1"), ["1", "2", "3"])
        # The loader chooses the order of the groups.
        self.assertRegex(self.tandem("info", "--groups=1,3", "-n4").stdout, "All sizes: (1 3|3 1)")

    def test_impossible_hardware_is_refused(self):
        self.assert_refused("TANDEM_GROUPS", ["0", ",", "2,,2", "32,1", "2 2"], "at most 32")
        self.assert_refused("TANDEM_PROFILE", ["amd"], "ideal or minimal")
        self.assert_refused("TANDEM_PEER_FEATURES", ["copy-src", "copy-dst,all"], "copy-dst")
        self.assert_refused("TANDEM_PRESENT_MODES", ["sum", "local,,"], "local")
        self.assert_refused("TANDEM_PRESENTERS", ["2", "0,-1"], "devices that exist")
        self.assert_refused("TANDEM_HEAP_SIZE", ["0", "2T", "1.5G", "512K", "G"], "1 to 1048576")
        self.assert_refused("TANDEM_CLOCK_OFFSET", ["-1", "1.5s", "ms", "1h", "1000001s"], "us, ms")
        self.assert_refused("TANDEM_SKEW", ["-1"], "0 to")
        for variable in ("TANDEM_LOSE_AT_SUBMIT", "TANDEM_FAIL_ALLOCATION"):
            self.assert_refused(variable, ["0"], "from 1 on")
        refusal = self.tandem("info", "--groups=2,2", "-n3", status=2).stderr
        self.assertIn("TANDEM_DEVICES if that is set", refusal)

    def test_a_file_is_no_directory(self):
        (self.folder / "file").touch()
        for variable in ("TANDEM_CAPTURE", "TANDEM_DUMP"):
            self.assert_refused(variable, ["file", "file/below"], "directory")

    def test_a_message_stays_on_one_line(self):
        [message] = self.messages(self.vulkaninfo("--summary", status=None, TANDEM_DEVICES="1\n2"))
        self.assertIn(r'"1\x0a2"', message)
        self.assertIn("1 to 32", message)

    def test_an_unknown_name_draws_a_warning(self):
        [message] = self.messages(self.vulkaninfo("--summary", TANDEM_DEVICE="4", TANDEM_UNSET=""))
        self.assertIn("warning: TANDEM_DEVICE ", message)

    def documented_variables(self):
        """Maps each variable in the manual's table to its long flag."""
        manual = (SOURCE / "docs/settings.md").read_text(encoding="utf-8")
        return dict(re.findall(r"^\| `(TANDEM_\w+)` \|[^|]*`(--[\w-]+)", manual, re.M))

    def test_the_manual_lists_exactly_the_settings_of_the_table(self):
        listed = re.findall(r"(--[\w-]+).*\n *(TANDEM_\w+):",
                            self.tandem("--help").stdout.partition("Settings:")[2])
        self.assertGreaterEqual(len(listed), 10)
        self.assertEqual(self.documented_variables(), {name: flag for flag, name in listed})
