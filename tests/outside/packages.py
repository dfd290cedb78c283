"""Installs the programs that Debian lacks or has too old, in the user's cache."""

import os
import shutil
import subprocess
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tandem-dev/programs"


class Missing(Exception):
    """A program cannot be had. The message says why."""


def install(folder: Path, command: list[str]) -> Path:
    finished = folder / "installed"
    if finished.exists():
        return folder
    if not shutil.which(command[0]):
        raise Missing(f"{folder.name} is installed with {command[0]}, which is not on the PATH")
    print(f"Installing {folder.name} into {folder}", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode != 0:
        raise Missing(f"{command[0]} failed: {result.stderr.strip()}")
    finished.touch()
    return folder


def from_conda(name: str, *specifications: str) -> Path:
    """Each gets a prefix of its own, since they do not all solve together."""
    folder = CACHE / name
    return install(folder, ["micromamba", "create", "--yes", "--quiet", "--prefix", str(folder),
                            "--override-channels", "--channel", "conda-forge", *specifications])


def from_npm(name: str, specification: str) -> Path:
    folder = CACHE / name
    return install(folder, ["npm", "install", "--ignore-scripts", "--prefix", str(folder),
                            specification])


def from_debian(path: str, package: str) -> Path:
    found = next(Path("/").glob(path), None)
    if found is None:
        raise Missing(f"install {package}")
    return found


def lavapipe_variables() -> dict[str, str]:
    prefix = from_conda("lavapipe", "mesa-lavapipe=26")
    manifest = str(next(prefix.glob("share/vulkan/icd.d/lvp_icd*.json")))
    # A program that has loaded the system's older copies of these could not load the driver.
    libraries = ("libstdc++.so.6", "libxcb.so.1", "libxcb-dri3.so.0", "libxcb-present.so.0")
    return {"VK_ICD_FILENAMES": manifest, "VK_DRIVER_FILES": manifest, "NODEVICE_SELECT": "1",
            "LD_PRELOAD": ":".join(str(prefix / "lib" / name) for name in libraries)}
