"""Bringing each wanted file into the data folder: from the cache, the network or a recipe."""

import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pandas as pd

from cosim.caches import takes_files
from cosim.downloads.stand_ins import STAND_INS
from cosim.downloads.wanted import wanted
from cosim.errors import InputError, RunError
from cosim.files import file_hash, replacing
from cosim.progress import progress_bars
from cosim.remote import transfer
from cosim.remote.catalogue import DataFile, catalogue, label_stand_in, stand_in_label
from cosim.scenario.loading import check

GITHUB = "https://raw.githubusercontent.com"

_COLUMNS = ["file", "status", "publisher", "terms", "remark"]


def download(
    name: str | Path,
    *,
    out: str | Path | None = None,
    mirror: str | None = None,
    services: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Download the real files that a scenario or study lists, in the layout that `data` expects.

    Each file is checked against its pinned SHA-256. One that is already there is left alone. The
    replies of the services that a scenario names are put in the cache.

    Args:
        name: a shipped scenario or study, "all" for every one, a scenario's file or folder, or one
            file such as "weather/Basel_Fixed.mos".
        out: the data folder. The default is COSIM_DATA, else `data`.
        mirror: a server that has each file at `mirror/owner/repository/commit/path`. The default is
            COSIM_MIRROR, else GitHub.
        services: whether to make price files that have no public twin from a public service.
        progress: whether to show progress bars.

    Returns:
        A row for each file, with `file`, `status`, `publisher`, `terms` and `remark`. The status is
        present, downloaded, cached, stand-in, no twin or failed. `attrs["folder"]` is the folder.

    Raises:
        InputError: the name or the folder is wrong. A download that fails is a row, not an error.

    Example:
        cosim.download("neighbourhood", out="data")
        cosim.run("neighbourhood", data="data")
    """
    needs = wanted(name)
    folder = Path(out or os.environ.get("COSIM_DATA") or "data")
    ingredients = [
        ingredient
        for file in needs.files
        if file in STAND_INS and not (folder / file).is_file()
        for ingredient in STAND_INS[file].needs
    ]
    mirror = mirror or os.environ.get("COSIM_MIRROR") or GITHUB
    rows = []
    with progress_bars(progress) as bar, _cache() as cache:
        gatherer = _Gatherer(folder, cache, mirror, services, bar)
        for file in dict.fromkeys([*ingredients, *needs.files]):
            rows.append(gatherer.row(file, needs.files.get(file, "")))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table.attrs = {"folder": str(folder), "services": []}
    if needs.names_service:
        real = folder if rows and not table["status"].isin(["failed", "no twin"]).any() else None
        table.attrs["services"] = _ask_services(name, real)
    return table


def _ask_services(scenario: str | Path, data: Path | None) -> list[str]:
    """Fill the cache by checking the scenario, and return the publishers of what is in it."""
    origins = [series.origin for series in check(scenario, data=data).series.values()]
    cache = transfer.cache_folder()
    cached = [each for each in origins if Path(each.get("file", "")).is_relative_to(cache)]
    return list(dict.fromkeys(origin["publisher"] for origin in cached))


@contextmanager
def _cache() -> Iterator[Path]:
    """Yield the cache of files, or a passing folder if the user's home takes none."""
    folder = transfer.cache_folder() / "files"
    if takes_files(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        yield Path(scratch)


class _Gatherer:
    def __init__(
        self,
        folder: Path,
        cache: Path,
        mirror: str,
        services: bool,
        bar: Callable[[str], Callable[[float], None]],
    ) -> None:
        self._folder = folder
        self._cache = cache
        self._mirror = mirror
        self._services = services
        self._bar = bar
        self._silences = 0

    def row(self, name: str, source: str) -> list[str]:
        """Get one file, and return its row of the table."""
        path = self._folder / name
        if name not in catalogue():
            if path.is_file():
                return [name, "present", "", "", ""]
            remedy = f"Get it from {source}." if source else "Put it there yourself."
            return [name, "no twin", "", "", f"cosim knows no address for it. {remedy}"]
        file = catalogue()[name]
        try:
            status, remark = self._pinned(file) if file.copy else self._without_twin(file)
        except RunError as error:
            status, remark = "failed", str(error)
        except OSError as error:
            place = error.filename or path
            raise InputError(f"cannot write {place}: {error.strerror}. Check --out.") from None
        publisher = stand_in_label(path).get("publisher", file.publisher)
        return [name, status, publisher, file.terms, remark]

    def _pinned(self, file: DataFile) -> tuple[str, str]:
        path = self._folder / file.name
        if _has_hash(path, file.sha256):
            return "present", ""
        cached = self._cache / file.sha256
        status = "cached" if _has_hash(cached, file.sha256) else "downloaded"
        if status == "downloaded":
            self._retrieve(file)
        remark = ""
        with replacing(path) as scratch:
            shutil.copyfile(cached, scratch)
            if path.is_file():
                remark = f"Another file of that name was there. It is now {_set_aside(path)}."
        return status, remark

    def _retrieve(self, file: DataFile) -> None:
        import pooch

        if self._silences >= 2:
            raise RunError("not tried, because the server does not answer.")
        url = file.url(self._mirror)
        show = self._bar(file.name)
        pooch.get_logger().setLevel(logging.WARNING)
        try:
            pooch.retrieve(
                url,
                known_hash=f"sha256:{file.sha256}",
                fname=file.sha256,
                path=self._cache,
                downloader=lambda url, scratch, _: transfer.get(url, Path(scratch), show),
            )
        except transfer.DownloadError as error:
            self._silences = self._silences + 1 if error.status is None else 0
            raise
        except InputError:
            raise
        except ValueError:  # pooch's word for a wrong hash
            raise RunError(f"{url} has another SHA-256 than the pinned one.") from None
        self._silences = 0

    def _without_twin(self, file: DataFile) -> tuple[str, str]:
        path = self._folder / file.name
        recipe = STAND_INS.get(file.name)
        if not path.is_file():
            if recipe is None or (recipe.online and not self._services):
                return "no twin", f"It has no public twin. {file.instead}"
            try:
                table = recipe.make(self._folder)
            except InputError as error:
                status = "failed" if recipe.online else "no twin"
                return status, f"It has no public twin, and no stand-in could be made: {error}"
            with replacing(path) as scratch:
                table.to_csv(scratch, index=False, float_format="%.8g")
                # Labelled before it appears, so that it is never taken for the real file.
                label_stand_in(path, file_hash(scratch), recipe.publisher, recipe.note)
        label = stand_in_label(path)
        if label:
            return "stand-in", f"It has no public twin. This is {label['note']}"
        same = _has_hash(path, file.sha256)
        return "present", "" if same else "It differs from the file behind the manual's figures."


def _has_hash(path: Path, sha256: str) -> bool:
    return path.is_file() and file_hash(path) == sha256


def _set_aside(path: Path) -> str:
    """Give a file a name that is free, and return that name."""
    names = (path.with_name(f"{path.name}.old{number}") for number in count(1))
    free = next(name for name in names if not name.exists())
    path.rename(free)
    return free.name
