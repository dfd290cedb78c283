"""An install, moved away from the checkout."""

import re
import subprocess

from harness import BUILD, CommandTest


class Install(CommandTest):
    def setUp(self):
        super().setUp()
        self.root = self.folder / "some place"
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet",
                        "--destdir", self.root], check=True)
        [self.manifest] = self.root.glob("**/share/vulkan/icd.d/tandem_icd.json")

    def test_vulkaninfo_lists_one_group(self):
        for count in (1, 2, 4, 32):
            with self.subTest(devices=count):
                result = self.execute("vulkaninfo", VK_ICD_FILENAMES=str(self.manifest),
                                      TANDEM_DEVICES=str(count))
                self.assertNotRegex(result.stderr, "(?i)error|warning")
                groups = re.findall(r"physicalDevices: count = (\d+)", result.stdout)
                self.assertEqual(groups, [str(count)])
                uuids = re.findall(r"deviceUUID\s*= (\S+)", result.stdout)
                self.assertEqual(len(set(uuids)), count)

    def test_the_command_loads_the_installed_driver_through_a_link(self):
        [command] = self.root.glob("**/bin/tandem")
        [library] = self.root.glob("**/libvulkan_tandem.so")
        (self.folder / "link").symlink_to(command)
        self.assertIn("a group of 2 devices", self.execute("./link", "info").stdout)
        library.unlink()
        self.assertIn("no driver", self.execute("./link", "info", status=1).stderr)
