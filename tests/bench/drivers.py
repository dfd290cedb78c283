"""Finds Tandem and the CPU drivers that it is compared with."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tandem-dev"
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


def output_of(*command: str | Path, folder: Path | None = None) -> str:
    try:
        return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True,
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


def backports_sources() -> str:
    """An apt source list of the machine's own Debian mirror, and the backports beside it."""
    listing = output_of("apt-get", "indextargets", "--format", "$(REPO_URI) $(CODENAME)",
                        "Label: Debian", "Component: main")
    found = re.search(r"^(\S+) ([a-z]+)$", listing, re.M)
    if not found:
        raise Missing("apt knows no Debian mirror; run apt-get update")
    mirror, release = found.groups()
    return "".join(f"deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] "
                   f"{mirror} {suite} main\n" for suite in (release, f"{release}-backports"))


def unpack_backport(destination: Path) -> None:
    """Unpacks the backported Mesa, and installs nothing. Apt works on lists of its own."""
    sources = backports_sources()
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as name:
        work = Path(name)
        (work / "lists/partial").mkdir(parents=True)
        (work / "sources.list").write_text(sources, encoding="utf-8")
        apt = ["apt-get", "-q", "-o", f"Dir::Etc::SourceList={work}/sources.list",
               "-o", "Dir::Etc::SourceParts=-", "-o", f"Dir::State::Lists={work}/lists",
               "-o", f"Dir::Cache={work}", "-o", "Debug::NoLocking=1",
               "-t", sources.split()[-2]]
        output_of(*apt[:-2], "update")
        output_of(*apt, "download", MESA_PACKAGE, folder=work)
        package = next(work.glob("*.deb"))
        output_of("dpkg-deb", "--extract", package, work / "root")
        version = output_of("dpkg-deb", "--field", package, "Version")
        (work / "root/version").write_text(version, encoding="utf-8")
        shutil.move(work / "root", destination)


def backported_lavapipe() -> Driver:
    root = CACHE / "mesa-backport"
    if not root.is_dir():
        print(f"Unpacking the backported lavapipe into {root}", flush=True)
        unpack_backport(root)
    library = next(root.glob("usr/lib/*/libvulkan_lvp.so"))
    # The packaged manifest would lead to the installed library.
    contents = json.loads(next(root.glob(LAVAPIPE_MANIFESTS)).read_text(encoding="utf-8"))
    contents["ICD"]["library_path"] = str(library)
    manifest = root / "manifest.json"
    manifest.write_text(json.dumps(contents), encoding="utf-8")
    version = (root / "version").read_text(encoding="utf-8")
    return Driver(f"lavapipe {version.split('.')[0]}", manifest)
