"""Finds Tandem and the CPU drivers that it is compared with."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tandem-dev"
UNPACK_DEBIAN = Path(__file__).resolve().parents[2] / "tools/unpack-debian"
MESA_PACKAGE = "mesa-vulkan-drivers"
LAVAPIPE_MANIFESTS = "usr/share/vulkan/icd.d/lvp_icd*.json"


class Missing(Exception):
    """A driver cannot be had. The message says why."""


@dataclass
class Driver:
    name: str
    manifest: Path

    def environment(self) -> dict[str, str]:
        """This driver alone, without the implicit layer that Mesa installs."""
        return {**os.environ, "VK_ICD_FILENAMES": str(self.manifest),
                "VK_DRIVER_FILES": str(self.manifest), "NODEVICE_SELECT": "1"}


def output_of(*command: str | Path) -> str:
    try:
        return subprocess.run(command, check=True, capture_output=True, text=True,
                              timeout=600).stdout
    except subprocess.CalledProcessError as error:
        raise Missing(f"{command[0]} failed: {error.stderr.strip()}") from error
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Missing(str(error)) from error


def tandem(build: Path) -> Driver:
    manifest = build / "manifest/tandem_dev_icd.json"
    if not manifest.is_file():
        raise Missing(f"{manifest} does not exist")
    return Driver("tandem", manifest)


def installed_lavapipe() -> Driver:
    manifest = next(Path("/").glob(LAVAPIPE_MANIFESTS), None)
    if not manifest:
        raise Missing(f"install {MESA_PACKAGE}")
    version = output_of("dpkg-query", "--show", "--showformat=${Version}", MESA_PACKAGE)
    return Driver(f"lavapipe {version.split('.')[0]}", manifest)


def swiftshader() -> Driver:
    manifest = Path("/usr/lib/chromium/vk_swiftshader_icd.json")
    if not manifest.is_file():
        raise Missing("install chromium-common")
    return Driver("swiftshader", manifest)


def backported_lavapipe() -> Driver:
    root = CACHE / "lavapipe-backport"
    if not root.is_dir():
        print(f"Unpacking the backported lavapipe into {root}", flush=True)
        output_of(UNPACK_DEBIAN, "backports", root, MESA_PACKAGE)
    library = next(root.glob("usr/lib/*/libvulkan_lvp.so"))
    # The packaged manifest would lead to the installed library.
    contents = json.loads(next(root.glob(LAVAPIPE_MANIFESTS)).read_text(encoding="utf-8"))
    contents["ICD"]["library_path"] = str(library)
    manifest = root / "manifest.json"
    manifest.write_text(json.dumps(contents), encoding="utf-8")
    version = (root / "versions").read_text(encoding="utf-8").split()[1]
    return Driver(f"lavapipe {version.split('.')[0]}", manifest)
