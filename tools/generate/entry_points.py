"""The C++ form of each Vulkan command, and the glue that calls it. icd/object.hpp has the rules."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from registry import Registry, declaration, guarded, name_of

# The loader answers these itself.
LOADER_COMMANDS = {
    "vkDebugReportMessageEXT",
    "vkEnumerateInstanceLayerProperties",
    "vkSubmitDebugUtilsMessageEXT",
}
# Programs go on with the null handle of a pipeline that was refused.
TOLERATED_NULL = {("vkCmdBindPipeline", "pipeline")}
LEVELS = {
    "VkInstance": "instance",
    "VkPhysicalDevice": "physicalDevice",
    "VkDevice": "device",
    "VkQueue": "device",
    "VkCommandBuffer": "device",
}


@dataclass
class Parameter:
    name: str
    type: str
    text: str
    length: str
    optional: bool

    @staticmethod
    def read(element: Element) -> "Parameter":
        return Parameter(
            name=name_of(element),
            type=element.findtext("type", ""),
            text=declaration(element),
            length=element.get("len", ""),
            optional=element.get("optional", "").startswith("true"),
        )

    @property
    def is_pointer(self) -> bool:
        return self.text.count("*") == 1

    @property
    def is_output(self) -> bool:
        return self.is_pointer and not self.text.startswith("const")


class Command:
    def __init__(self, registry: Registry, name: str) -> None:
        element = registry.command(name)
        self.registry = registry
        self.name = name
        self.function = self.name[2].lower() + self.name[3:]
        self.returns = element.findtext("proto/type", "")
        self.several_successes = "," in element.get("successcodes", "")
        self.parameters = [Parameter.read(entry) for entry in element.iterfind("param")]
        self.by_name = {parameter.name: parameter for parameter in self.parameters}
        self.level = LEVELS.get(self.parameters[0].type, "global")
        self.destroys = bool(re.match("vkDestroy|vkFreeMemory", self.name))
        last = self.parameters[-1]
        self.creates = "pAllocator" in self.by_name and last.is_output and not last.length
        # Where all its handles are parameters, a vkCmd* is spared the scope unless one is foreign.
        self.checks_ahead = name.startswith("vkCmd") and not any(
            map(self._leads_to_handles, self.parameters))

    def _is_array(self, parameter: Parameter) -> bool:
        return parameter.length in self.by_name and parameter.is_pointer

    def _convert(self, parameter: Parameter) -> tuple[str, str]:
        """The C++ type of a parameter, and the expression that yields it."""
        name, base = parameter.name, parameter.type
        const = "" if parameter.is_output else "const "
        if name == "pAllocator":
            parent = f"objectOf({self.parameters[0].name})->host()"
            fallback = "HostAllocator{}" if self.level == "global" else parent
            return "const HostAllocator&", f"HostAllocator{{pAllocator, {fallback}}}"
        if self._is_array(parameter):
            count = self.by_name[parameter.length]
            if count.is_pointer and base == "void":
                return "void*", name
            if count.is_pointer:
                return f"OutArray<{base}>", f"{{{count.name}, {name}}}"
            element = const + ("std::byte" if base == "void" else base)
            size = f"{name} != nullptr ? {count.name} : 0" if parameter.optional else count.name
            return f"std::span<{element}>", f"{{static_cast<{element}*>({name}), {size}}}"
        if self.registry.is_handle(base) and "*" not in parameter.text:
            target, found = name_of(self.registry.type(base))[2:], f"fromHandle({name})"
            if parameter is self.parameters[0] or self.checks_ahead:
                found = f"fromCheckedHandle({name})"
            # A surface may be the loader's or another driver's, and so no object to refer to.
            optional = (parameter.optional or base == "VkSurfaceKHR"
                        or (self.name, name) in TOLERATED_NULL)
            return (f"{target}*", found) if optional else (f"{target}&", f"*{found}")
        is_vulkan = base.startswith("Vk") or re.fullmatch(r"u?int\d+_t|size_t", base)
        if parameter.is_pointer and is_vulkan and not parameter.length and not parameter.optional:
            return f"{const}{base}&", f"*{name}"
        plain = parameter.text[: parameter.text.rindex(name)].strip()
        return plain + "*" * ("[" in parameter.text), name

    def _converted(self) -> list[tuple[str, str]]:
        absorbed = {
            parameter.length
            for parameter in self.parameters
            if self._is_array(parameter) and self._convert(parameter)[0] != "void*"
        }
        passed = self.parameters[:-1] if self.creates else self.parameters
        return [self._convert(parameter) for parameter in passed if parameter.name not in absorbed]

    def _result(self) -> str:
        if self.creates:
            return f"Result<Owned<{self.parameters[-1].type[2:]}>>"
        if self.returns == "VkResult" and not self.several_successes:
            return "Result<void>"
        return self.returns

    def prototype(self) -> str:
        if self.destroys:
            return ""
        types = ", ".join(cpp_type for cpp_type, _ in self._converted())
        return f"{self._result()} {self.function}({types});\n"

    def _body(self) -> str:
        if self.destroys:
            return f"Destroyer{{}}(fromHandle({self.parameters[-2].name}));"
        call = f"{self.function}({', '.join(value for _, value in self._converted())})"
        if self.creates:
            return f"return handOver({call}, {self.parameters[-1].name});"
        return f"return codeOf({call});" if self._result() == "Result<void>" else f"return {call};"

    def _recovery(self) -> str:
        if self.returns == "VkResult":
            return "return currentFailure();"
        if self.name.startswith("vkCmd"):
            return "failRecording(*fromCheckedHandle(commandBuffer), currentFailure());"
        return "currentFailure();" + ("" if self.returns == "void" else " return {};")

    def _leads_to_handles(self, parameter: Parameter) -> bool:
        if self.registry.is_handle(parameter.type):
            return parameter.is_pointer or parameter.type == "VkDescriptorUpdateTemplate"
        return self.registry.may_hold_handles(parameter.type)

    def _owner_check(self) -> str:
        """Opens the scope in which handles are checked, unless the command can meet none."""
        first, *rest = self.parameters
        handles = [entry.name for entry in rest if self.registry.is_handle(entry.type)]
        if self.level != "device" or not (handles or any(map(self._leads_to_handles, rest))):
            return ""
        outcome = "fails"
        if self.destroys or (self.name.startswith("vkGet") and self.returns != "VkResult"):
            outcome = "goesOn"
        elif re.match("vkBind.*Memory", self.name):
            outcome = "losesDevices"
        elif re.match("vk(Update|CmdPush)DescriptorSet", self.name):
            outcome = "losesUncheckedDevices"
        arguments = f'"{self.name}", {first.name}, CallScope::Outcome::{outcome}'
        scope = f"const CallScope scope{{{arguments}}};"
        if not self.checks_ahead:
            return f"    {scope}\n"
        checks = "".join(f" fromHandle({name});" for name in handles)
        return (
            f"    if (anyIsForeign({', '.join([first.name, *handles])})) [[unlikely]] "
            f"{{ {scope}{checks} }}\n"
        )

    def glue(self) -> str:
        parameters = ", ".join(f"[[maybe_unused]] {entry.text}" for entry in self.parameters)
        # Recording only copies floats, and is too frequent to pay for reading the mode.
        guard = ("" if self.name.startswith("vkCmd")
                 else "  const DefaultFloatingPointEnvironment environment;\n")
        return (
            f"VKAPI_ATTR {self.returns} VKAPI_CALL {self.name}({parameters}) {{\n{guard}"
            f"  try {{\n{self._owner_check()}    {self._body()}\n"
            f"  }} catch (...) {{\n    {self._recovery()}\n  }}\n}}\n"
        )


class EntryPoints:
    def __init__(self, registry: Registry) -> None:
        self.commands: dict[str, tuple[Command, str]] = {}
        self.rows: list[tuple[str, str]] = []
        for provider in registry.providers:
            for name in provider.commands:
                if name in LOADER_COMMANDS:
                    continue
                # Aliases share the function of the first name that is offered, which, unlike the
                # registry's own choice, stays the same when an extension is promoted.
                command, _ = self.commands.setdefault(
                    name_of(registry.command(name)), (Command(registry, name), provider.guard)
                )
                extension = "core" if provider.level == "core" else provider.name[3:]
                row = (
                    f'    {{"{name}", reinterpret_cast<PFN_vkVoidFunction>({command.name}), '
                    f"Level::{command.level}, Extension::{extension}}},\n"
                )
                self.rows.append((name, guarded(provider.guard, row)))

    def prototypes(self, window_systems: bool) -> str:
        return "".join(
            guarded(guard, command.prototype())
            for command, guard in self.commands.values()
            if bool(guard) == window_systems
        )

    def glue(self) -> str:
        functions = (guarded(guard, command.glue()) for command, guard in self.commands.values())
        return (
            f"namespace {{\n\n{''.join(functions)}\n}}  // namespace\n\n"
            "std::span<const EntryPoint> entryPoints() {\n  static const EntryPoint table[] = {\n"
            f"{''.join(row for _, row in sorted(self.rows))}  }};\n  return table;\n}}\n"
        )
