"""Writes the rows of the format table from the Vulkan registry.

Usage: formats.py VK_XML OUTPUT
"""

import re
import sys
from pathlib import Path
from xml.etree import ElementTree

# The name is the authority on channel order: the registry's component lists have had errors.
NAME = re.compile(
    r"VK_FORMAT_((?:[RGBADSXE]\d+_?)+|BC\w+?_)"
    r"(UNORM|SNORM|USCALED|SSCALED|UINT|SINT|UFLOAT|SFLOAT|SRGB)"
    r"(_S8_UINT)?(_PACK\d+|_BLOCK)?"
)
POSITIONS = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 0}


def channels(fields: list[tuple[str, str]]) -> str:
    """The place of each channel, given the fields from the lowest bit up."""
    places = ["{}"] * 4
    first_bit = 0
    for letter, bits in fields:
        if letter in POSITIONS:
            places[POSITIONS[letter]] = f"{{{first_bit}, {bits}}}"
        first_bit += int(bits)
    return "{{" + ", ".join(places) + "}}"


def planar_row(element: ElementTree.Element) -> str | None:
    """The same for a format with a plane of luma and one or two of chroma."""
    name = element.attrib["name"]
    match = re.fullmatch(r"VK_FORMAT_G(8|16)_B\d+_?R\d+_(\d)PLANE_4([24][024])_UNORM", name)
    if not match:
        return None
    bits, planes, sampling = match.groups()
    shifts = {"20": "1, 1", "22": "1, 0", "44": "0, 0"}[sampling]
    return (
        f"{{{name}, {int(bits) // 8}, 1, Numeric::unorm, {{}}, VK_IMAGE_ASPECT_COLOR_BIT, "
        f"{planes}, {{{shifts}}}}},\n"
    )


def row(element: ElementTree.Element) -> str | None:
    """One FormatInfo initialiser, or None for a format that Tandem does not handle."""
    name = element.attrib["name"]
    match = NAME.fullmatch(name)
    if not match or element.get("chroma"):
        return planar_row(element)
    layout, numeric, with_stencil, suffix = match.groups()
    compressed = suffix == "_BLOCK"
    fields = [] if compressed else re.findall(r"([A-Z])(\d+)", layout)
    letters = {letter for letter, _ in fields}
    if ("X" in letters and "D" not in letters) or any(bits == "64" for _, bits in fields):
        return None
    if {"R", "S"} <= letters:
        return None
    if suffix:
        fields.reverse()
    aspects = ["DEPTH"] * ("D" in letters) + ["STENCIL"] * bool("S" in letters or with_stencil)
    flags = " | ".join(f"VK_IMAGE_ASPECT_{aspect}_BIT" for aspect in aspects or ["COLOR"])
    return (
        f"{{{name}, {element.attrib['blockSize']}, {4 if compressed else 1}, "
        f"Numeric::{numeric.lower()}, {channels([] if with_stencil else fields)}, {flags}}},\n"
    )


def main() -> None:
    registry, output = sys.argv[1:]
    rows = (row(element) for element in ElementTree.parse(registry).iterfind("formats/format"))
    Path(output).write_text("".join(text for text in rows if text), encoding="utf-8")


if __name__ == "__main__":
    main()
