"""Files that only the service's own user can read."""

import os
from pathlib import Path

FILE_MODE, FOLDER_MODE = 0o600, 0o700
_GROUP_AND_OTHERS = 0o077


def write_new(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=FOLDER_MODE, parents=True, exist_ok=True)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, FILE_MODE)) as file:
        file.write(content)


def make_private(path: Path) -> None:
    """Close a file, or a folder with all that it holds, to everybody else."""
    if not path.exists() or not (mode := path.stat().st_mode) & _GROUP_AND_OTHERS:
        return
    # A folder is closed last, so that a closed one never needs to be walked again.
    for each in path.iterdir() if path.is_dir() else ():
        if not each.is_symlink():
            make_private(each)
    path.chmod(mode & ~_GROUP_AND_OTHERS)
