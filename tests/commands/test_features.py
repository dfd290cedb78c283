"""What the driver offers, held against docs/features.md and against the Roadmap 2022 profile."""

import json
import os
import sys
import unittest
from pathlib import Path

from harness import SOURCE, CommandTest

GENERATORS = SOURCE / "tools/generate"
sys.path.append(str(GENERATORS))
from capabilities import Definitions, version_of  # noqa: E402

REGISTRY = Path(os.environ["VULKAN_REGISTRY"])
# Khronos ships the profiles with the headers.
PROFILES = REGISTRY.parent / "profiles/VP_KHR_roadmap.json"


class FeaturesTest(CommandTest):
    def generate(self, script, *arguments, flags=()):
        return self.tandem("run", *flags, "--", sys.executable, "-B", GENERATORS / script, REGISTRY,
                           *arguments).stdout


class Page(FeaturesTest):
    maxDiff = None

    def test_it_is_up_to_date_on_any_machine(self):
        for flags in ([], ["--lanes=4", "--isa=sse2", "-n3"]):
            self.generate("features.py", "features.md", flags=flags)
            self.assertEqual((SOURCE / "docs/features.md").read_text("utf-8"),
                             (self.folder / "features.md").read_text("utf-8"),
                             "docs/features.md is out of date: run `ninja -C build features-page`")


@unittest.skipUnless(PROFILES.exists(), f"the Vulkan headers lack {PROFILES}")
class Roadmap2022(FeaturesTest):
    @classmethod
    def setUpClass(cls):
        cls.definitions = Definitions(REGISTRY)
        cls.profiles = json.loads(PROFILES.read_text())
        cls.profile = cls.profiles["profiles"]["VP_KHR_roadmap_2022"]

    def offered(self, *flags):
        return json.loads(self.generate("capabilities.py", flags=flags))

    def meets(self, member, offered, required):
        if isinstance(required, bool):
            return offered or not required
        if isinstance(offered, list):
            return all(self.meets(member, *pair) for pair in zip(offered, required, strict=True))
        if isinstance(required, list):
            return all(offered & self.definitions.constants[flag] for flag in required)
        # The registry calls a limit "min" if a smaller value is the more capable one.
        smaller_is_better = "min" in member.attrib["limittype"].split(",")
        return offered <= required if smaller_is_better else offered >= required

    def unmet_members(self, structure, offered, required):
        members = {each.findtext("name"): each for each in self.definitions.type(structure)}
        for name, value in required.items():
            if isinstance(value, dict):
                yield from self.unmet_members(members[name].findtext("type"), offered[name], value)
            elif not self.meets(members[name], offered[name], value):
                yield name

    def unmet(self, offered):
        """The names of the requirements that are not met, the profile's optional ones too."""
        version = tuple(int(part) for part in self.profile["api-version"].split(".")[:2])
        found = [] if version_of(offered) >= version else ["apiVersion"]
        for block in self.profile["capabilities"] + self.profile.get("optionals", []):
            required = dict(self.profiles["capabilities"][block])
            found += [name for name, revision in required.pop("extensions", {}).items()
                      if offered["extensions"].get(name, 0) < revision]
            for kind, structures in required.items():
                for structure, members in structures.items():
                    found += self.unmet_members(structure, offered[kind][structure], members)
        return found

    def test_the_driver_meets_it_at_the_widest_and_the_narrowest_subgroups(self):
        for flags in ([], ["--lanes=4"]):
            with self.subTest(flags=flags):
                offered = self.offered(*flags)
                self.assertEqual(self.unmet(offered), [])
                # The appendix "Roadmap 2022" asks for this too, though the profile's file does not.
                properties = offered["properties"]["VkPhysicalDeviceVulkan13Properties"]
                self.assertGreaterEqual(properties["maxSubgroupSize"], 4)

    def test_each_kind_of_shortfall_is_noticed(self):
        offered = self.offered()
        properties = offered["properties"]
        del offered["extensions"]["VK_KHR_global_priority"]
        offered["features"]["VkPhysicalDeviceVulkan12Features"]["scalarBlockLayout"] = 0
        properties["VkPhysicalDeviceVulkan11Properties"]["subgroupSupportedOperations"] = 1
        properties["VkPhysicalDeviceProperties"]["apiVersion"] = 1 << 22 | 2 << 12
        limits = {"maxColorAttachments": 6, "bufferImageGranularity": 8192,
                  "maxComputeWorkGroupSize": [256, 255, 64], "pointSizeGranularity": 0.25}
        properties["VkPhysicalDeviceProperties"]["limits"].update(limits)
        self.assertEqual(set(self.unmet(offered)),
                         {"VK_KHR_global_priority", "scalarBlockLayout", "apiVersion",
                          "subgroupSupportedOperations", *limits})
