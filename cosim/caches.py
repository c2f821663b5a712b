"""A place for Numba's compiled code where both the install and the user's home are read-only.

`cosim` imports this first, so it imports nothing heavy.
"""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def takes_files(folder: Path) -> bool:
    """Make a folder if need be, and say whether a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def find_numba_a_cache() -> None:
    """Point Numba to a temporary folder if none of its own places takes files.

    Numba would otherwise refuse to import any function that asks for a cache.
    """
    if os.name != "posix":  # on Windows, a user always has a local folder
        return
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen)] if chosen else []
    places += [Path(__file__).with_name("__pycache__"), _user_cache() / "numba"]
    if any(takes_files(place) for place in places):
        return
    folder = _private_folder()
    os.environ["NUMBA_CACHE_DIR"] = folder
    if "numba" in sys.modules:
        sys.modules["numba"].config.CACHE_DIR = folder


def _user_cache() -> Path:
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"))
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def _private_folder() -> str:
    """Return a temporary folder that only this user can write to, since the cache holds code."""
    lasting = Path(tempfile.gettempdir(), f"cosim-numba-{os.getuid()}")
    with suppress(OSError):
        lasting.mkdir(mode=0o700, exist_ok=True)
        found = lasting.lstat()
        private = found.st_uid == os.getuid() and not found.st_mode & 0o077
        if stat.S_ISDIR(found.st_mode) and private:
            return str(lasting)
    passing = tempfile.mkdtemp(prefix="cosim-numba-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return passing
