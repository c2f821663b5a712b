"""A stand-in for libgfortran.so.4, which JModelica's FMUs link to and current Linux lacks.

Those FMUs, which include Energym's, take five functions from it. Their linear algebra calls them
only to print an error or to join two texts.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from cosim.errors import InputError
from cosim.files import replacing
from cosim.fmi import elf
from cosim.fmi.linking import OLD_FORTRAN
from cosim.fmi.model import read_model

_FUNCTION = """
void {name}(void) {{
    fputs("The FMU called {name}, for which it has only a stand-in. "
          "Run the original FMU with the real {library}.\\n", stderr);
    abort();
}}
"""


def add_stand_in(source: str | Path, target: str | Path) -> Path:
    """Write a copy of an FMU that runs without libgfortran.so.4, and return `target`.

    The copy carries a small library of that name, which the system's C compiler builds. Each of
    its functions prints its own name and aborts. So the FMU gives the numbers that it gives with
    the real library, or it fails loudly.

    Args:
        source: the .fmu file, which is left as it is.
        target: the .fmu file to write.
    """
    model = read_model(source)
    binary = model.binary(model.interface(None))
    place = f"{binary.rpartition('/')[0]}/{OLD_FORTRAN}"
    symbols = elf.imports(model.archive.read(binary), OLD_FORTRAN)
    if place in model.files or not symbols:
        raise InputError(f"{source} needs no stand-in for {OLD_FORTRAN}. Use it as it is.")
    if Path(target).resolve() == model.archive.path:
        raise InputError(f"the copy would replace {source}. Choose another --out.")
    content = io.BytesIO(model.archive.path.read_bytes())
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(place, _compiled(symbols))
    try:
        with replacing(target) as scratch:
            scratch.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}. Choose another --out."
        ) from None
    return Path(target)


def _compiled(symbols: Mapping[str, str]) -> bytes:
    """Return a library that has each of these functions, in its version."""
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if not compiler or sys.platform != "linux":
        raise InputError(
            "the stand-in needs Linux and a C compiler. Install the package gcc. Or install"
            " conda-forge's libgfortran4, and put its folder on LD_LIBRARY_PATH."
        )
    for name, version in symbols.items():  # they come from the file, and go into C source
        if not re.fullmatch(r"_gfortran_\w+ GFORTRAN_[\w.]+", f"{name} {version}", re.ASCII):
            raise InputError(f"no stand-in can be made for the symbol {name!r}.")
    functions = [_FUNCTION.format(name=name, library=OLD_FORTRAN) for name in symbols]
    script = ""
    for version in sorted(set(symbols.values())):
        names = "; ".join(name for name in symbols if symbols[name] == version)
        script += f"{version} {{ global: {names}; }};\n"
    with tempfile.TemporaryDirectory(prefix="cosim-build-") as folder:
        headers = "#include <stdio.h>\n#include <stdlib.h>\n"
        Path(folder, "stand_in.c").write_text(headers + "".join(functions))
        Path(folder, "versions").write_text(script)
        linking = f"-Wl,-soname,{OLD_FORTRAN},--version-script=versions"
        command = [compiler, "-shared", "-fPIC", linking, "stand_in.c", "-o", OLD_FORTRAN]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"{compiler} could not build the stand-in: {done.stderr.strip()}")
        return Path(folder, OLD_FORTRAN).read_bytes()
