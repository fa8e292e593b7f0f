"""The cache holds code that is run, so it is used only where nobody else can have written it."""

import os
import stat
import sys
from pathlib import Path

import platformdirs

from tariffdsl.base.notes import note

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_OTHERS_ENTER = stat.S_IXGRP | stat.S_IXOTH


def trusted_cache_folder(kind: str) -> Path | None:
    """The cache's folder for one kind of file, made if need be. None means to do without."""
    root = Path(os.environ.get("TARIFFDSL_CACHE") or platformdirs.user_cache_path("tariffdsl"))
    try:
        root = Path(os.path.realpath(root))
        for folder in (*reversed(root.parents), root, root / kind):
            if not folder.is_dir():
                folder.mkdir(mode=0o700, exist_ok=True)
            if not _is_safe(folder, is_above=folder in root.parents):
                note(
                    f"the cache is not used, since others can write to {folder}; "
                    "set TARIFFDSL_CACHE to a folder of your own"
                )
                return None
    except OSError:
        return None
    return root / kind


def trusted_cache_file(kind: str, name: str) -> Path | None:
    """Where to read and write this file. One that somebody else may have written is removed first."""
    if (folder := trusted_cache_folder(kind)) is None:
        return None
    path = folder / name
    try:
        found = path.lstat()
        is_open = found.st_mode & _OTHERS_WRITE and folder.stat().st_mode & _OTHERS_ENTER
        if sys.platform != "win32" and (found.st_uid != os.geteuid() or is_open or path.is_symlink()):
            path.unlink()
    except FileNotFoundError:
        pass
    except OSError:
        return None
    return path


def _is_safe(folder: Path, is_above: bool) -> bool:
    """Whoever can write to a folder above the cache can put another cache in its place."""
    if sys.platform == "win32":  # Its rights are not in these bits, and a profile is private by default.
        return True
    found = folder.lstat()
    if not is_above:
        return found.st_uid == os.geteuid() and not found.st_mode & _OTHERS_WRITE
    if found.st_uid not in (0, os.geteuid()):
        return False
    if found.st_mode & stat.S_ISVTX or not found.st_mode & _OTHERS_WRITE:
        return True
    return not found.st_mode & stat.S_IWOTH and _is_own_group(found.st_gid)


def _is_own_group(group: int) -> bool:
    """Many systems give each user a group without other members, and let it write to the user's folders."""
    import grp
    import pwd

    try:
        user, found = pwd.getpwuid(os.geteuid()).pw_name, grp.getgrgid(group)
    except KeyError:
        return False
    return {found.gr_name, *found.gr_mem} == {user}
