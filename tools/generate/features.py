"""Writes docs/features.md from the driver's answers: features.py VK_XML OUTPUT.

The page leaves out whatever varies with the machine, the build's options or the Vulkan headers.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from capabilities import Definitions, read_capabilities, version_of

LIMITS = """
    maxImageDimension1D maxImageDimension2D maxImageDimension3D maxImageDimensionCube
    maxImageArrayLayers maxTexelBufferElements maxUniformBufferRange maxStorageBufferRange
    maxBufferSize maxMemoryAllocationSize maxMemoryAllocationCount maxSamplerAllocationCount
    sparseAddressSpaceSize maxPushConstantsSize maxBoundDescriptorSets maxPerSetDescriptors
    maxPerStageResources maxDescriptorSetUniformBuffersDynamic maxDescriptorSetStorageBuffersDynamic
    maxInlineUniformBlockSize maxVertexInputAttributes maxVertexInputBindings
    maxVertexOutputComponents maxTessellationGenerationLevel maxTessellationPatchSize
    maxGeometryShaderInvocations maxGeometryOutputVertices maxClipDistances maxCullDistances
    maxViewports maxMultiviewViewCount maxFramebufferWidth maxFramebufferHeight maxFramebufferLayers
    maxColorAttachments framebufferColorSampleCounts framebufferDepthSampleCounts pointSizeRange
    lineWidthRange subPixelPrecisionBits subTexelPrecisionBits maxSamplerAnisotropy
    maxSamplerLodBias maxComputeSharedMemorySize maxComputeWorkGroupCount maxComputeWorkGroupSize
    maxComputeWorkGroupInvocations minUniformBufferOffsetAlignment minStorageBufferOffsetAlignment
""".split()

PAGE = """\
# Features

Each of Tandem's devices offers **Vulkan {version}** with the extensions, features and limits below.
The subgroup size and the heap sizes depend on the machine and the settings: `tandem info` shows
them.

This page is generated from the driver's answers. To renew it, run `ninja -C build features-page`.

## Instance extensions

{instance_extensions}

A build also offers the surface extension of each window system that it was configured with: XCB,
Xlib and Wayland.

## Device extensions

{device_extensions}

## Core features

{core_features}

## Features of extensions

Those that became part of Vulkan {version} or an earlier version are among the core features.

{extension_features}

## Main limits

{limits}
"""


def table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def names(found: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in found)


def bullets(found: Iterable[str]) -> str:
    return "\n".join(f"- `{name}`" for name in sorted(found))


def feature_cells(features: dict[str, int]) -> list[str]:
    return [names(name for name, value in features.items() if value),
            names(name for name, value in features.items() if not value)]


def limit_cell(name: str, value: Any) -> str:
    if name.endswith("SampleCounts"):
        return ", ".join(str(1 << bit) for bit in range(value.bit_length()) if value >> bit & 1)
    if isinstance(value, list):
        return (" to " if name.endswith("Range") else " × ").join(f"{each:,g}" for each in value)
    return f"{value:g}" if isinstance(value, float) else f"{value:,}"


def page(definitions: Definitions, capabilities: dict[str, Any]) -> str:
    major, minor = version_of(capabilities)
    features, properties = capabilities["features"], capabilities["properties"]
    cores = {"1.0": features["VkPhysicalDeviceFeatures"]}
    for each in range(1, minor + 1):
        cores[f"1.{each}"] = features[f"VkPhysicalDeviceVulkan1{each}Features"]

    def own_features(extension: str) -> dict[str, int]:
        return {name: value for structure in definitions.feature_structures(extension)
                for name, value in features[structure].items()
                if not any(name in core for core in cores.values())}

    limits = dict(properties["VkPhysicalDeviceProperties"]["limits"])
    for structure in properties.values():
        limits.update(structure)
    return PAGE.format(
        version=f"{major}.{minor}",
        instance_extensions=bullets(name for name in capabilities["instanceExtensions"]
                                    if "platform" not in definitions.extensions[name].attrib),
        device_extensions=bullets(capabilities["extensions"]),
        core_features=table(["Vulkan", "Offered", "Not offered"],
                            ([name, *feature_cells(core)] for name, core in cores.items())),
        extension_features=table(["Extension", "Offered", "Not offered"],
                                 ([names([name]), *feature_cells(own)]
                                  for name in sorted(capabilities["extensions"])
                                  if (own := own_features(name)))),
        limits=table(["Limit", "Value"],
                     ([names([name]), limit_cell(name, limits[name])] for name in LIMITS)))


def main(registry: str, output: str) -> None:
    definitions = Definitions(Path(registry))
    Path(output).write_text(page(definitions, read_capabilities(definitions)), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
