"""The part of the Vulkan registry that Tandem offers."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


@dataclass
class Provider:
    """A core version or an extension, with the commands and types that it brings."""

    name: str
    level: str  # "core", "instance" or "device"
    revision: str = ""
    guard: str = ""  # The macro of its window system, if it has one.
    commands: list[str] = field(default_factory=list)
    types: list[str] = field(default_factory=list)


def name_of(element: Element) -> str:
    return element.get("name") or element.findtext("name") or element.findtext("proto/name") or ""


def declaration(element: Element) -> str:
    """The C text of a member or a parameter."""
    parts = [element.text or ""]
    for child in element:
        parts += ["" if child.tag == "comment" else child.text or "", child.tail or ""]
    return " ".join("".join(parts).split())


def guarded(guard: str, text: str) -> str:
    return f"#ifdef {guard}\n{text}#endif\n" if guard else text


def load(path: Path) -> Element:
    """The registry without what belongs to other APIs, such as Vulkan SC."""
    root = ElementTree.parse(path).getroot()
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if "vulkan" in child.get("api", "vulkan").split(",")]
    return root


def _holds(condition: str, offered: set[str]) -> bool:
    """Evaluates a dependency such as "(A+B),C", where + means and, and a comma means or."""
    text = re.sub(r"[\w:]+", lambda name: "1" if name[0] in offered else "0", condition)

    def flat(terms: str) -> bool:
        return any("0" not in term for term in terms.split(","))

    while "(" in text:
        text = re.sub(r"\(([^()]*)\)", lambda inner: "1" if flat(inner[1]) else "0", text)
    return flat(text)


class Registry:
    def __init__(self, registry: Path, api: Path) -> None:
        root = load(registry)

        def index(path: str) -> dict[str, Element]:
            return {name_of(entry): entry for entry in root.iterfind(path)}

        self.types = index("types/type")
        self.commands = index("commands/command")
        version, *names = re.sub(r"#.*", "", api.read_text(encoding="utf-8")).split()
        self.version = ".".join(version.split("_")[-2:])

        extensions = index("extensions/extension")
        if unknown := [name for name in names if name not in extensions]:
            raise SystemExit(f"{api}: {registry} does not know {', '.join(unknown)}")
        guards = {name: entry.attrib["protect"] for name, entry in index("platforms/*").items()}
        versions = index("feature").values()
        chosen = [core for core in versions if core.attrib["number"] <= self.version]
        chosen += [extensions[name] for name in sorted(names)]
        offered = {name_of(entry) for entry in chosen}
        self.providers = [self._provider(entry, offered, guards) for entry in chosen]

    @staticmethod
    def _provider(entry: Element, offered: set[str], guards: dict[str, str]) -> Provider:
        provider = Provider(name_of(entry), entry.get("type", "core"))
        provider.guard = guards.get(entry.get("platform", ""), "")
        for block in entry.iterfind("require"):
            conditions = (block.get(key, "") for key in ("depends", "feature", "extension"))
            if not all(_holds(condition, offered) for condition in conditions):
                continue
            provider.commands += map(name_of, block.iterfind("command"))
            provider.types += map(name_of, block.iterfind("type"))
            for constant in block.iterfind("enum[@value]"):
                if name_of(constant).endswith("_SPEC_VERSION"):
                    provider.revision = constant.attrib["value"]
        return provider

    def type(self, name: str) -> Element:
        """The definition of a type, under whichever name."""
        entry = self.types.get(name, Element("type"))
        return self.type(entry.attrib["alias"]) if "alias" in entry.attrib else entry

    def command(self, name: str) -> Element:
        entry = self.commands[name]
        return self.command(entry.attrib["alias"]) if "alias" in entry.attrib else entry

    def is_handle(self, name: str) -> bool:
        return self.type(name).get("category") == "handle"

    def may_hold_handles(self, name: str) -> bool:
        """Whether a structure has a handle, or a chain that may have one, at any depth."""
        for member in self.type(name).iterfind("member"):
            inner = member.findtext("type", "")
            if name_of(member) == "pNext" or self.is_handle(inner) or self.may_hold_handles(inner):
                return True
        return False

    def descends_from(self, handle: str, ancestor: str) -> bool:
        parent = self.type(handle).get("parent")
        return parent is not None and (parent == ancestor or self.descends_from(parent, ancestor))

    def structures(self) -> list[Element]:
        """The offered structures that have an sType, but for those of window systems."""
        found = (
            self.type(name)
            for provider in self.providers
            if not provider.guard
            for name in provider.types
        )
        typed = (entry for entry in found if entry.find("member[@values]") is not None)
        return list({name_of(entry): entry for entry in typed}.values())
