"""Runs the built programs as a user would, from a scratch folder and with a clean environment."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD_DIR", SOURCE / "build")).resolve()
# tests/sanitized sets this, and TEST_PRELOAD.
PRODUCT = Path(os.environ.get("TEST_PRODUCT", BUILD))
TANDEM = PRODUCT / "tools/tandem"
MANIFEST = PRODUCT / "manifest/tandem_dev_icd.json"


class CommandTest(unittest.TestCase):
    preload = os.environ.get("TEST_PRELOAD", "")

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name).resolve()

    def environment(self, **variables):
        return {"PATH": os.environ["PATH"], "HOME": str(self.folder),
                "XDG_RUNTIME_DIR": str(self.folder), "LD_PRELOAD": self.preload,
                "LSAN_OPTIONS": os.environ.get("LSAN_OPTIONS", ""), "TANDEM_VERIFY_IR": "1",
                **variables}

    def execute(self, *command, status=0, stdin="", **variables):
        """Checks the exit status too, unless that is None."""
        result = subprocess.run([str(word) for word in command], cwd=self.folder,
                                env=self.environment(**variables), input=stdin,
                                capture_output=True, errors="replace", timeout=240)
        if status is not None:
            self.assertEqual(result.returncode, status, result.stderr)
        return result

    def tandem(self, *arguments, **options):
        return self.execute(TANDEM, *arguments, **options)

    def names_in(self, folder):
        return sorted(path.name for path in (self.folder / folder).iterdir())
