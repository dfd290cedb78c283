"""Prints what the loader's first device offers, as JSON: capabilities.py VK_XML.

The structures are laid out from the registry, so every feature of every offered extension is
asked for, whichever tools the machine has. Flags and enumerants are printed as numbers.
"""

import ctypes
import json
import os
import re
import sys
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from registry import declaration, load, name_of

SCALARS: dict[str, Any] = {
    "char": ctypes.c_char, "float": ctypes.c_float, "int32_t": ctypes.c_int32,
    "size_t": ctypes.c_size_t, "uint8_t": ctypes.c_uint8, "uint32_t": ctypes.c_uint32,
    "uint64_t": ctypes.c_uint64, "VkDeviceSize": ctypes.c_uint64,
}
# The loader adds these to every driver's instance extensions.
LOADER_EXTENSIONS = {"VK_KHR_portability_enumeration", "VK_LUNARG_direct_driver_loading"}


class Definitions:
    """The registry's structures and constants, for calls through ctypes."""

    def __init__(self, registry: Path) -> None:
        root = load(registry)
        self.types = {name_of(entry): entry for entry in root.iterfind("types/type")}
        self.extensions = {name_of(entry): entry for entry in root.iterfind("extensions/*")}
        self.constants: dict[str, int] = {}
        for block in [*root.findall("enums"), *root.findall("feature"), *self.extensions.values()]:
            for entry in block.iter("enum"):
                if "offset" in entry.attrib:
                    # Each extension owns a block of 1000 values.
                    extension = int(entry.get("extnumber") or block.attrib["number"])
                    value = 1_000_000_000 + (extension - 1) * 1000 + int(entry.attrib["offset"])
                    self.constants[name_of(entry)] = -value if "dir" in entry.attrib else value
                elif "bitpos" in entry.attrib:
                    self.constants[name_of(entry)] = 1 << int(entry.attrib["bitpos"])
                elif entry.get("value", "").isdigit():
                    self.constants[name_of(entry)] = int(entry.attrib["value"])

    def type(self, name: str) -> Element:
        """The definition of a type, under whichever name."""
        entry = self.types[name]
        return self.type(entry.attrib["alias"]) if "alias" in entry.attrib else entry

    def c_type(self, name: str) -> Any:
        entry = self.type(name)
        if entry.get("category") != "struct":
            # Booleans, enumerants and the flags of the structures that are used have 32 bits.
            return SCALARS.get(name, ctypes.c_uint32)
        fields = []
        for member in entry.iterfind("member"):
            text = declaration(member)
            field = ctypes.c_void_p if "*" in text else self.c_type(member.findtext("type", ""))
            if length := re.search(r"\[(\w+)\]", text):
                field = field * (self.constants.get(length[1]) or int(length[1]))
            fields.append((name_of(member), field))
        return type(name, (ctypes.Structure,), {"_fields_": fields})

    def new(self, name: str, **members: int) -> Any:
        """A structure with its sType."""
        for member in self.type(name).iterfind("member[@values]"):
            members["sType"] = self.constants[member.attrib["values"]]
        return self.c_type(name)(**members)

    def feature_structures(self, extension: str) -> list[str]:
        names = (name_of(entry) for block in self.extensions[extension].iterfind("require")
                 if "depends" not in block.attrib for entry in block.iterfind("type"))
        return [name for name in names
                if "VkPhysicalDeviceFeatures2" in self.type(name).get("structextends", "")]


def plain(value: Any) -> Any:
    """A ctypes value as dictionaries, lists, numbers and text."""
    if isinstance(value, ctypes.Structure):
        names = (field[0] for field in value._fields_ if field[0] not in ("sType", "pNext"))
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, ctypes.Array):
        return [plain(item) for item in value]
    return value.decode() if isinstance(value, bytes) else value


class Device:
    """The first physical device, reached through the loader."""

    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        # An implicit layer could add extensions of its own.
        os.environ["VK_LOADER_LAYERS_DISABLE"] = "~implicit~"
        self.loader = ctypes.CDLL("libvulkan.so.1")
        application = definitions.new("VkApplicationInfo", apiVersion=1 << 22 | 4 << 12)
        info = definitions.new("VkInstanceCreateInfo",
                               pApplicationInfo=ctypes.addressof(application))
        self.instance = ctypes.c_void_p()
        if result := self.loader.vkCreateInstance(ctypes.byref(info), None,
                                                  ctypes.byref(self.instance)):
            raise SystemExit(f"cannot create a Vulkan instance: VkResult {result}")
        devices = self.enumerate("vkEnumeratePhysicalDevices", ctypes.c_void_p, self.instance)
        self.handle = ctypes.c_void_p(devices[0])

    def enumerate(self, command: str, item: Any, *arguments: Any) -> Any:
        count = ctypes.c_uint32()
        self.loader[command](*arguments, ctypes.byref(count), None)
        items = (item * count.value)()
        if result := self.loader[command](*arguments, ctypes.byref(count), items):
            raise SystemExit(f"{command} failed: VkResult {result}")
        return items

    def extensions(self, command: str, *arguments: Any) -> dict[str, int]:
        """The name and revision of each extension."""
        item = self.definitions.c_type("VkExtensionProperties")
        found = self.enumerate(command, item, *arguments)
        return {each["extensionName"]: each["specVersion"] for each in plain(found)
                if each["extensionName"] not in LOADER_EXTENSIONS}

    def query(self, kind: str, names: list[str]) -> dict[str, Any]:
        """Vulkan 1.0's "Features" or "Properties", and those of the named structures."""
        head = self.definitions.new(f"VkPhysicalDevice{kind}2")
        structures = {name: self.definitions.new(name) for name in names}
        for structure in structures.values():
            # One at a time, since two of the names may mean the same structure.
            head.pNext = ctypes.addressof(structure)
            self.loader[f"vkGetPhysicalDevice{kind}2"](self.handle, ctypes.byref(head))
        head.pNext = None
        self.loader[f"vkGetPhysicalDevice{kind}2"](self.handle, ctypes.byref(head))
        return {f"VkPhysicalDevice{kind}": plain(head)[kind.lower()],
                **{name: plain(structure) for name, structure in structures.items()}}


def version_of(capabilities: dict[str, Any]) -> tuple[int, int]:
    """The major and minor version of Vulkan."""
    version = capabilities["properties"]["VkPhysicalDeviceProperties"]["apiVersion"]
    return version >> 22, version >> 12 & 0x3ff


def read_capabilities(definitions: Definitions) -> dict[str, Any]:
    """Extensions, features and properties, arranged as in a Vulkan profile."""
    device = Device(definitions)
    _, minor = version_of({"properties": device.query("Properties", [])})
    cores = [f"VkPhysicalDeviceVulkan1{each}" for each in range(1, minor + 1)]
    extensions = device.extensions("vkEnumerateDeviceExtensionProperties", device.handle, None)
    added = [name for each in extensions for name in definitions.feature_structures(each)]
    capabilities = {
        "instanceExtensions": device.extensions("vkEnumerateInstanceExtensionProperties", None),
        "extensions": extensions,
        "features": device.query("Features", [core + "Features" for core in cores] + added),
        "properties": device.query("Properties", [core + "Properties" for core in cores]),
    }
    device.loader.vkDestroyInstance(device.instance, None)
    return capabilities


if __name__ == "__main__":
    json.dump(read_capabilities(Definitions(Path(sys.argv[1]))), sys.stdout, indent=1)
