"""The checks that guard the project must themselves notice a fault."""

import json
import sys

from harness import SOURCE, CommandTest

sys.path.append(str(SOURCE / "tools/lint"))
import layout  # noqa: E402


class Includes(CommandTest):
    def problems(self, name, text):
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return list(layout.problems(self.folder, file.relative_to(self.folder)))

    def test_allowed(self):
        for name, header in [("icd/a.cpp", '"base/b.hpp"'), ("icd/a.cpp", '"checker/checker.hpp"'),
                             ("jit/backend/a.cpp", "<llvm/IR/Type.h>"),
                             ("wsi/a.cpp", '"wsi/b.hpp"'), ("tests/a.cpp", '"icd/b.hpp"')]:
            self.assertEqual(self.problems(name, f"#include {header}\n"), [])

    def test_forbidden(self):
        for name, header in [("base/a.cpp", '"jit/b.hpp"'), ("icd/a.cpp", "<llvm/IR/Type.h>"),
                             ("jit/a.cpp", '"../icd/b.hpp"'), ("icd/a.cpp", '"tools/b.hpp"'),
                             ("wsi/a.cpp", '"checker/checker.hpp"'),
                             ("tools/a.cpp", '"checker/checker.hpp"'),
                             ("icd/a.cpp", '"checker/rules/b.hpp"'),
                             ("jit/emit/a.cpp", "<llvm/IR/Type.h>"), ("jit/a.cpp", "<sys/mman.h>"),
                             ("platform/a.cpp", '"base/b.hpp"'),
                             ("platform/a.cpp", "<vulkan/vulkan_core.h>")]:
            [problem] = self.problems(name, f"\n#include {header}\n")
            self.assertIn(f"{name}:2:", problem)


class Counting(CommandTest):
    def count(self, *programs):
        lines = [json.dumps({"result": result, "stdout": output}) for result, output in programs]
        (self.folder / "log").write_text("\n".join(lines))
        return self.execute(sys.executable, SOURCE / "tools/count_tests.py", "log").stdout

    def test_cases_of_each_kind_of_program(self):
        self.assertEqual(self.count(("OK", "All tests passed (90 assertions in 7 test cases)"),
                                    ("OK", "Ran 3 tests in 0.1s\n\nOK"), ("OK", "")),
                         "11 passed, 0 failed\n")

    def test_failures_and_crashes(self):
        subtests = "FAIL: test_a (m.C.test_a) (n=1)\nFAIL: test_a (m.C.test_a) (n=2)\n"
        self.assertEqual(self.count(("FAIL", "test cases:  9 |  7 passed | 2 failed"),
                                    ("FAIL", subtests + "Ran 3 tests in 1s\n\nFAILED (failures=2)"),
                                    ("TIMEOUT", ""), ("SKIP", "")),
                         "9 passed, 4 failed, 1 skipped\n")
