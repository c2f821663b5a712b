"""FMUs written in Python with pythonfmu: building them, and keeping their modules apart.

Such an FMU imports its module into the host's interpreter by name. Left alone, a second FMU with a
module of that name would run the first one's code.
"""

import ctypes
import importlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.errors import InputError, missing_extra
from cosim.files import replacing

LOADING = threading.RLock()
"""Held while an FMU is built or loaded, which changes the import path and the working folder."""


def shipped_sources() -> dict[str, Path]:
    """Return the Python source of each FMU that comes with cosim, by name."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "_shipped" / "fmus"
    folder = in_wheel if in_wheel.is_dir() else package.parent / "fmus"
    return {source.stem: source for source in folder.glob("*.py")}


def build(source: str | Path, target: str | Path) -> Path:
    """Build an FMU from a Python file with a pythonfmu model, and return `target`.

    It needs no compiler.

    Args:
        source: the Python file, which is run.
        target: the .fmu file to write.
    """
    content = built(Path(source))
    try:
        with replacing(target) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}. Choose another place."
        ) from None
    return Path(target)


def built(source: Path) -> bytes:
    """Return the archive that `source` builds to."""
    try:
        from pythonfmu import FmuBuilder
    except ImportError:
        raise missing_extra("fmu", "Building an FMU") from None
    if not source.is_file():
        raise InputError(f"there is no file {source}.")
    with LOADING, tempfile.TemporaryDirectory(prefix="cosim-build-") as scratch:
        script = Path(scratch, source.name)
        script.write_bytes(source.read_bytes())
        try:
            with _own_modules(Path(scratch), {source.stem}):
                return Path(
                    FmuBuilder.build_FMU(script, dest=Path(scratch, "built.fmu"))
                ).read_bytes()
        except Exception as error:
            raise InputError(
                f"{source} cannot be built with pythonfmu: {type(error).__name__}: {error}"
            ) from error


@contextmanager
def isolated(resources: Path) -> Iterator[None]:
    """While an unpacked FMU starts, let it import only its own copy of the modules that
    it carries.
    """
    marker = resources / "slavemodule.txt"
    if not marker.is_file():
        yield
        return
    names = {
        path.stem for path in resources.iterdir() if path.suffix == ".py" or any(path.glob("*.py"))
    }
    if _carries_our_pythonfmu(resources):
        names.discard("pythonfmu")
    with _own_modules(resources, names):
        name = marker.read_text().strip()
        try:
            module = importlib.import_module(name)
        except Exception as error:
            raise InputError(
                f"its Python module '{name}' fails on import: {type(error).__name__}: {error}"
            ) from error
        # pythonfmu's binary releases a reference to the module's globals that it never took.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(vars(module)))
        try:
            yield
        finally:
            _release_interpreter(resources.parent)


def _release_interpreter(folder: Path) -> None:
    """Drop the binary's handle on the interpreter, which it does not own here and so leaves
    running.

    On Linux it would free that handle twice when the process exits, which corrupts the heap.
    """
    if sys.platform != "linux":
        return
    from _ctypes import dlclose

    for path in folder.glob("binaries/linux64/*.so"):
        with suppress(OSError):  # it was not loaded
            binary = ctypes.CDLL(str(path), os.RTLD_NOLOAD)
            if hasattr(binary, "finalizePythonInterpreter"):
                binary.finalizePythonInterpreter()
            dlclose(binary._handle)


def _carries_our_pythonfmu(resources: Path) -> bool:
    try:
        import pythonfmu

        ours = Path(pythonfmu.__file__).with_name("_version.py")
        return ours.read_bytes() == (resources / "pythonfmu" / ours.name).read_bytes()
    except (ImportError, OSError):
        return False


@contextmanager
def _own_modules(folder: Path, names: set[str]) -> Iterator[None]:
    def remove() -> dict[str, object]:
        return {
            key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] in names
        }

    others, path = remove(), list(sys.path)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        remove()
        sys.modules.update(others)  # type: ignore[arg-type]
        sys.path[:] = path
        sys.path_importer_cache.pop(str(folder), None)
