"""The scenarios and studies that come with cosim."""

from pathlib import Path

from cosim.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(kind: str) -> Path:
    """Return a folder of shipped files, such as "scenarios": the wheel's copy, or the checkout's
    own.
    """
    packaged = _PACKAGE / "_shipped" / kind
    return packaged if packaged.is_dir() else _PACKAGE.parent / kind


def shipped() -> dict[str, Path]:
    """Return the folder of each shipped scenario or study by name."""
    return {
        readme.parent.name: readme.parent
        for readme in sorted(shipped_folder("scenarios").glob("*/README.md"))
    }


def scenario_file(name: str | Path, folder: Path = Path()) -> Path:
    """Return the file that a path, a folder with a scenario.yaml, or a shipped name stands for."""
    path = folder / str(name).replace("\\", "/")
    runnable = {
        key: place for key, place in shipped().items() if (place / "scenario.yaml").is_file()
    }
    for candidate in (path, path / "scenario.yaml"):
        if candidate.is_file():
            return candidate
    if str(name) in runnable:
        return runnable[str(name)] / "scenario.yaml"
    if str(name) in shipped():
        raise InputError(f"'{name}' is a study. Run it with: cosim reproduce {name}")
    raise InputError(
        f"there is no scenario file {path}, nor a shipped one of that name."
        f" {suggest(name, runnable)}"
    )
