"""What the disk under a workspace allows."""

import hashlib
import sys
from pathlib import Path

import psutil

from runoff.core.files import user_cache
from runoff.errors import InputError

NETWORK = ("nfs", "cifs", "smb", "afp", "webdav", "davfs", "9p", "fuse.sshfs")
LONGEST_PATH = 259  # on Windows, unless long paths are turned on
LONGEST_INSIDE = 150  # of what a run writes under the workspace: an entry of DVC's run cache


def on_a_network(path: Path) -> bool:
    if path.drive.startswith("\\\\"):
        return True
    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    mount = max(mounts, key=lambda each: len(each.mountpoint), default=None)
    return mount is not None and (mount.fstype.lower().startswith(NETWORK) or "remote" in mount.opts.split(","))


def on_a_local_disk(folder: Path) -> Path:
    """The folder, or one that stands in for it. SQLite's write-ahead log needs memory that a share cannot map."""
    if not on_a_network(folder):
        return folder
    return user_cache() / folder.name / hashlib.sha256(bytes(folder)).hexdigest()[:16]


def require_short_path(root: Path) -> None:
    most = LONGEST_PATH - LONGEST_INSIDE
    if len(str(root)) > most and paths_are_limited():
        raise InputError(
            f"the workspace's path has {len(str(root))} characters, and Windows leaves room for {most}; "
            "move it, or turn on LongPathsEnabled"
        )


def paths_are_limited() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key:
                return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
        except OSError:
            return True
    return False
