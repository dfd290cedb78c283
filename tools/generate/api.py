"""Writes the headers and the glue of icd/ from the Vulkan registry.

Usage: api.py VK_XML API_TXT OUTPUT_DIRECTORY
"""

import re
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

from entry_points import EntryPoints
from registry import Registry, declaration, guarded, name_of

CORE = "<vulkan/vulkan_core.h>"
# Properties that Vulkan 1.1's aggregate structure spells differently from their own.
FLAT_NAMES = {
    "supportedStages": "subgroupSupportedStages",
    "supportedOperations": "subgroupSupportedOperations",
    "quadOperationsInAllStages": "subgroupQuadOperationsInAllStages",
}


def handles(registry: Registry) -> str:
    text = "template <class Handle> struct HandleTraits;\ntemplate <class T> struct ObjectTraits;\n"
    names = {name_of(registry.type(name)) for entry in registry.providers for name in entry.types}
    names |= {
        parameter.findtext("type", "")
        for entry in registry.providers
        for command in entry.commands
        for parameter in registry.command(command).iterfind("param")
    }
    # Core structures can be extended to mention these, whether or not they are offered.
    names |= {"VkSurfaceKHR", "VkSwapchainKHR"}
    offered = {name_of(registry.type(name)) for name in names if registry.is_handle(name)}
    for handle in sorted(offered):
        object_type = registry.type(handle).attrib["objtypeenum"]
        cpp_class = handle[2:]
        kind = " ".join(re.findall("[A-Z][a-z]+", cpp_class)).lower()
        text += (
            f"\nclass {cpp_class};\n"
            f"template <> struct HandleTraits<{handle}> {{ using Type = {cpp_class}; }};\n"
            f"template <> struct ObjectTraits<{cpp_class}> {{\n  using Handle = {handle};\n"
            f"  static constexpr VkObjectType type = {object_type};\n"
            f'  static constexpr const char* kind = "{kind}";\n}};\n'
        )
    children = "".join(
        f"    {registry.type(handle).attrib['objtypeenum']},\n"
        for handle in sorted(offered)
        if registry.descends_from(handle, "VkDevice")
    )
    return text + f"\nconstexpr VkObjectType deviceChildTypes[] = {{\n{children}}};\n"


def heads(structure: Element) -> list[str]:
    return structure.get("structextends", "").split(",")


def structures(registry: Registry) -> str:
    text = (
        "template <class T> constexpr VkStructureType structureType = T::hasNoStructureType;\n"
        "template <class Link, class Head> constexpr bool extends = false;\n\n"
    )
    offered = {name_of(structure): structure for structure in registry.structures()}
    for name, structure in offered.items():
        value = structure.findall("member")[0].attrib["values"]
        text += f"template <> inline constexpr VkStructureType structureType<{name}> = {value};\n"
        for head in heads(structure):
            if head in offered:
                text += f"template <> inline constexpr bool extends<{name}, {head}> = true;\n"
    return text


def extensions(registry: Registry) -> str:
    offered = [provider for provider in registry.providers if provider.level != "core"]
    names = "".join(f"  {provider.name[3:]},\n" for provider in offered)
    major, minor = registry.version.split(".")
    return (
        f"constexpr uint32_t apiVersion = VK_MAKE_API_VERSION(0, {major}, {minor}, "
        "VK_HEADER_VERSION);\n\n"
        f"enum class Extension : uint16_t {{\n  core,\n{names}}};\n"
        f"constexpr size_t extensionCount = {len(offered) + 1};\n"
    )


def extension_table(registry: Registry) -> str:
    rows = "".join(
        guarded(
            provider.guard,
            f"    {{Extension::{provider.name[3:]}, Level::{provider.level}, "
            f'"{provider.name}", {provider.revision}}},\n',
        )
        for provider in registry.providers
        if provider.level != "core"
    )
    return (
        "std::span<const ExtensionInfo> offeredExtensions() {\n"
        f"  static constexpr ExtensionInfo table[] = {{\n{rows}  }};\n  return table;\n}}\n"
    )


def payload(structure: Element) -> list[Element]:
    members = structure.iterfind("member")
    return [entry for entry in members if name_of(entry) not in ("sType", "pNext")]


def flat_name(member: Element) -> str:
    return FLAT_NAMES.get(name_of(member), name_of(member))


class Flattened:
    """The members of every structure that extends a query, as one structure."""

    def __init__(self, registry: Registry, head: str) -> None:
        self.links = [entry for entry in registry.structures() if head in heads(entry)]
        self.members = {flat_name(entry): entry for link in self.links for entry in payload(link)}

    def switch(self, chain: str, const: str, statement: str) -> str:
        """A walk along `chain` that runs `statement`, a format, for each member of each link."""
        header = "const VkBaseInStructure" if const else "VkBaseOutStructure"
        text = (
            f"  for (auto* link = static_cast<{header}*>({chain}); link; link = link->pNext) {{\n"
            "    switch (static_cast<int>(link->sType)) {\n"
        )
        for link in self.links:
            text += (
                f"      case structureType<{name_of(link)}>: {{\n"
                f"        auto& found = *reinterpret_cast<{const}{name_of(link)}*>(link);\n"
            )
            for entry in payload(link):
                text += f"        {statement.format(name_of(entry), flat_name(entry))}\n"
            text += "        break;\n      }\n"
        return text + "      default: break;\n    }\n  }\n"


def capabilities(registry: Registry) -> tuple[str, str]:
    """The declarations and the definitions of the feature and property queries."""
    features = Flattened(registry, "VkPhysicalDeviceFeatures2")
    properties = Flattened(registry, "VkPhysicalDeviceProperties2")
    core = [name_of(entry) for entry in payload(registry.type("VkPhysicalDeviceFeatures"))]
    flags = core + list(features.members)
    functions = {
        "void writeFeatures(const Features& features, VkPhysicalDeviceFeatures2& out)":
            "".join(f"  out.features.{name} = features.{name};\n" for name in core)
            + features.switch("out.pNext", "", "found.{0} = features.{0};"),
        "Features readFeatures(const VkPhysicalDeviceFeatures& core, const void* chain)":
            "  Features features;\n"
            + "".join(f"  features.{name} = core.{name};\n" for name in core)
            + features.switch("chain", "const ", "features.{0} |= found.{0} != VK_FALSE;")
            + "  return features;\n",
        "const char* firstMissingFeature(const Features& wanted, const Features& offered)":
            "".join(f'  if (wanted.{name} && !offered.{name}) return "{name}";\n' for name in flags)
            + "  return nullptr;\n",
        "void writeProperties(const Properties& properties, VkPhysicalDeviceProperties2& out)":
            "  out.properties = properties.core;\n"
            + properties.switch(
                "out.pNext", "", "std::memcpy(&found.{0}, &properties.{1}, sizeof found.{0});"
            ),
    }
    header = "struct Features {\n" + "".join(f"  bool {name} = false;\n" for name in flags)
    header += "};\n\nstruct Properties {\n  VkPhysicalDeviceProperties core{};\n"
    for name, entry in properties.members.items():
        header += f"  {declaration(entry).replace(name_of(entry), name)}{{}};\n"
    header += "};\n\n" + "".join(f"{signature};\n" for signature in functions)
    return header, "".join(f"{signature} {{\n{body}}}\n\n" for signature, body in functions.items())


def main() -> None:
    *inputs, directory = map(Path, sys.argv[1:])
    registry = Registry(*inputs)
    entry_points = EntryPoints(registry)
    capability_header, capability_source = capabilities(registry)
    files = {
        "handles.hpp": ([CORE], handles(registry)),
        "structures.hpp": ([CORE], structures(registry)),
        "extension_names.hpp": ([CORE, "<cstddef>"], extensions(registry)),
        "capabilities.hpp": ([CORE], capability_header),
        "entry_points.hpp": (['"icd/object.hpp"'], entry_points.prototypes(False)),
        # Apart, since the headers of window systems define macros such as None and Status.
        "platform_entry_points.hpp": (
            ['"icd/object.hpp"', "<vulkan/vulkan.h>"],
            entry_points.prototypes(True),
        ),
        "glue.cpp": (
            ["<cstring>", '"platform/floating_point.hpp"']
            + [
                f'"icd/{name}.hpp"'
                for name in ("capabilities", "loader/dispatch", "entry_points", "structures")
            ]
            + ['"icd/platform_entry_points.hpp"'],
            capability_source + extension_table(registry) + "\n" + entry_points.glue(),
        ),
    }
    for name, (includes, body) in files.items():
        text = "// Generated by tools/generate/api.py.\n" + "#pragma once\n" * name.endswith(".hpp")
        text += "".join(f"#include {include}\n" for include in includes)
        text += f"\nnamespace tandem::icd {{\n\n{body}\n}}  // namespace tandem::icd\n"
        path = directory / name
        # An untouched file spares what includes it from being rebuilt.
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
