"""Finding the shared libraries that an FMU's binary needs."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path, PurePosixPath

from cosim.errors import InputError
from cosim.fmi import elf
from cosim.fmi.model import Interface, Model

OLD_FORTRAN = "libgfortran.so.4"
_LINK_MAP = 2  # RTLD_DI_LINKMAP


def find_libraries(model: Model, interface: Interface | None = None) -> list[str]:
    """Return the paths of the system's libraries that an FMU needs. None of its own code is run.

    This looks only on Linux. Elsewhere a missing library shows when the FMU starts.

    Raises:
        InputError: it has no binary for this platform, or a library is missing.
    """
    binary = model.binary(model.interface(interface))
    if sys.platform != "linux":
        return []
    carried = {PurePosixPath(name).name: name for name in model.files}
    found = []
    seen: set[str] = set()
    waiting = [binary]
    while waiting:
        libraries, folders = elf.needed(model.archive.read(waiting.pop()))
        for name in libraries:
            if name in seen or "/" in name or any(Path(f, name).is_file() for f in folders):
                continue
            seen.add(name)
            if name in carried:
                waiting.append(carried[name])
            elif path := _on_the_system(name):
                found.append(path)
            else:
                raise InputError(f"{model.archive.path}: {missing(name)}")
    return found


def missing(library: str) -> str:
    """Return the words for a missing library, with the remedy."""
    variable = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    remedy = f"Install the package that has it, and put its folder on {variable}."
    if library == OLD_FORTRAN:
        remedy = (
            "It is GCC 7's Fortran library, which current Linux has dropped. For a copy of the FMU"
            " that runs without it: cosim build FILE.fmu"
        )
    return f"it needs the shared library {library}, which is missing. {remedy}"


def load_carried(binary: Path) -> None:
    """Load the libraries that lie beside an unpacked binary and that the system lacks.

    Many FMUs carry a library without telling the loader to look beside them.
    """
    if sys.platform != "linux" or len(list(binary.parent.iterdir())) == 1:
        return
    order = [binary]
    for file in order:
        libraries, folders = elf.needed(file.read_bytes())
        if not any("ORIGIN" in folder for folder in folders):
            beside = [binary.parent / name for name in libraries if "/" not in name]
            order += [path for path in beside if path.is_file() and path not in order]
    for path in reversed(order[1:]):
        if not _on_the_system(path.name):
            with suppress(OSError):  # loading the binary then says what is wrong
                ctypes.CDLL(str(path))


def _on_the_system(name: str) -> str | None:
    """Return the path from which this process gets a library."""
    try:
        library = ctypes.CDLL(name)
    except OSError as error:
        return None if "cannot open shared object" in str(error) else name
    link_map = ctypes.POINTER(ctypes.c_char_p)()  # its second field is the path
    if ctypes.CDLL(None).dlinfo(
        ctypes.c_void_p(library._handle), _LINK_MAP, ctypes.byref(link_map)
    ):
        return name
    return str(link_map[1].decode(errors="surrogateescape"))
