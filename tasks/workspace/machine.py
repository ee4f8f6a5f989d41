"""These functions find out what the disk under a workspace allows: a network share, privacy, and long paths."""

import hashlib
import sys
from pathlib import Path

import psutil

from runoff.core.files import user_cache
from runoff.errors import InputError

NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afp", "webdav", "davfs", "9p", "fuse.sshfs")  # as their names start
LONGEST_PATH = 259  # on Windows, unless long paths are turned on
LONGEST_INSIDE = 150  # of what a run writes under the workspace: an entry of DVC's run cache
FOLDER_HASH_LENGTH = 16  # hexadecimal digits, which keep the stand-ins of different workspaces apart
OWNER_ONLY = 0o700  # Windows heeds this for a new folder, from Python 3.11.10 and 3.12.4


def on_a_network(path: Path) -> bool:
    """Whether an absolute path lies on a network drive."""
    if path.drive.startswith("\\\\"):  # a Windows share, such as \\server\folder
        return True
    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    innermost = max(mounts, key=lambda mount: len(mount.mountpoint))
    return innermost.fstype.lower().startswith(NETWORK_FILE_SYSTEMS) or "remote" in innermost.opts.split(",")


def on_a_local_disk(folder: Path) -> Path:
    """Return the folder if it is local, and otherwise one in the user's cache that stands in for it.

    This is for SQLite, whose write-ahead log needs memory that a network share cannot map.
    """
    return _stand_in(folder) if on_a_network(folder) else folder


def private_folder(folder: Path) -> Path:
    """Make a folder that only this user can open, and return it.

    Where that is not allowed, as when a colleague has run the same workspace, one in the user's cache stands in.
    """
    try:
        return _close_to_others(folder)
    except PermissionError:
        return _close_to_others(_stand_in(folder))


def _close_to_others(folder: Path) -> Path:
    folder.mkdir(OWNER_ONLY, parents=True, exist_ok=True)
    folder.chmod(OWNER_ONLY)  # an earlier release may have made it
    return folder


def _stand_in(folder: Path) -> Path:
    """Name the folder in the user's cache that takes the place of one in a workspace."""
    path_hash = hashlib.sha256(bytes(folder)).hexdigest()[:FOLDER_HASH_LENGTH]
    return user_cache() / folder.name / path_hash


def require_short_path(root: Path) -> None:
    """Refuse a workspace whose own path leaves Windows too little room for the files inside it."""
    room = LONGEST_PATH - LONGEST_INSIDE
    length = len(str(root))
    if length > room and paths_are_limited():
        raise InputError(
            f"the workspace's path has {length} characters, and Windows leaves room for {room}; "
            "move it, or turn on LongPathsEnabled"
        )


def paths_are_limited() -> bool:
    """Whether this is Windows without long paths turned on. If the registry does not say, they are taken to be off."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key:
                enabled, _ = winreg.QueryValueEx(key, "LongPathsEnabled")
                return not enabled
        except OSError:
            return True
    return False
