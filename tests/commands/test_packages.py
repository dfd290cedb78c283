"""The Debian package and the tarball, unpacked away from the checkout and used without root."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, SOURCE, CommandTest

NOT_ROOT = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * (os.geteuid() == 0)


class Packages(CommandTest):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        place = Path(scratch.name).resolve()
        place.chmod(0o755)
        cls.package, tarball = sorted(subprocess.run(
            [SOURCE / "tools/package", BUILD, place], check=True, stdout=subprocess.PIPE,
            text=True).stdout.splitlines(), key=lambda name: name.endswith(".gz"))
        (place / "some place").mkdir()
        subprocess.run(["tar", "-xf", tarball, "-C", place / "some place"], check=True)
        subprocess.run(["dpkg-deb", "--extract", cls.package, place / "system"], check=True)
        cls.trees = [*(place / "some place").iterdir(), place / "system/usr"]

    def test_each_runs_the_demo_and_vkcube_with_a_read_only_home(self):
        self.folder.chmod(0o777)
        home = self.folder / "home"
        home.mkdir(mode=0o555)
        for index, tree in enumerate(self.trees):
            with self.subTest(tree):
                tandem = tree / "bin/tandem"
                demo = self.execute(*NOT_ROOT, tandem, "demo", "--size=96x64", f"-o{index}.png",
                                    HOME=str(home))
                self.assertEqual(demo.stderr, "")
                self.execute("xvfb-run", "-a", "-s", "-ac", *NOT_ROOT, tandem, "run",
                             f"--capture=frames{index}", "--", "vkcube", "--c", "3")
                self.assertEqual(len(self.names_in(f"frames{index}")), 3)
        self.assertEqual(*((self.folder / name).read_bytes() for name in ("0.png", "1.png")))

    def test_neither_needs_llvm_and_the_library_exports_the_loaders_entry_points_alone(self):
        self.assertNotIn("llvm", self.execute("dpkg-deb", "--field", self.package).stdout.lower())
        for tree in self.trees:
            [library] = tree.glob("**/libvulkan_tandem.so")
            self.assertNotIn("LLVM", self.execute("ldd", library, tree / "bin/tandem").stdout)
            self.assertEqual(self.execute("nm", "-Dj", "--defined-only", library).stdout.split(),
                             ["vk_icdGetInstanceProcAddr", "vk_icdGetPhysicalDeviceProcAddr",
                              "vk_icdNegotiateLoaderICDInterfaceVersion"])

    def test_the_tarball_uses_its_own_libraries(self):
        [library] = self.trees[0].glob("**/libvulkan_tandem.so")
        found = self.execute("ldd", library, self.trees[0] / "bin/tandem").stdout
        for name in ("tbb", "fmt", "spng"):
            self.assertRegex(found, rf"lib{name}\.so\S* => .*some place")
            self.assertNotRegex(found, rf"lib{name}\.so\S* => /(usr|lib)")

    def test_the_manual_page_has_every_flag_and_variable(self):
        page = self.execute("man", "--warnings", "-M", self.trees[1] / "share/man", "tandem",
                            MANWIDTH="400")
        self.assertEqual(page.stderr, "")
        for command in ("run", "demo", "cts"):
            words = re.findall(r"--[a-z-]+|TANDEM_\w+", self.tandem(command, "--help").stdout)
            self.assertEqual([word for word in words if word not in page.stdout], ["--help"])
