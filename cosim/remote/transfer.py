"""The one place that opens a connection to download something, and the cache of what came."""

import os
from collections.abc import Callable
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlsplit

from cosim.errors import InputError, RunError

PAUSES = (1.0, 3.0, 9.0)
"""Seconds before each further attempt, unless the server names a time."""

LONGEST_PAUSE = 65.0
"""Seconds. It outlasts a limit per minute. A server that asks for more is left alone."""

_TIMEOUT = (15, 120)  # seconds to connect, and between bytes
_MOST_BYTES = 500_000_000
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


class DownloadError(RunError):
    """A download failed. `status` is the HTTP status, or None if no whole reply came."""

    def __init__(self, message: str, status: int | None = None, pause: float | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.pause = pause

    @property
    def may_pass(self) -> bool:
        """Whether another attempt soon can succeed."""
        passing = self.status is None or self.status in (408, 429) or self.status >= 500
        return passing and (self.pause or 0) <= LONGEST_PAUSE


def cache_folder() -> Path:
    """Return COSIM_CACHE, or else the user's cache folder for cosim."""
    import pooch

    return Path(os.environ.get("COSIM_CACHE") or pooch.os_cache("cosim")).resolve()


def get(url: str, path: Path, progress: Callable[[float], None] = lambda share: None) -> None:
    """Download `url` to `path`, with further attempts after faults that may pass.

    Raises:
        InputError: the address is not one of HTTP, or COSIM_OFFLINE forbids it.
        DownloadError: the last attempt failed.
    """
    _require_allowed(url)
    for usual_pause in PAUSES:
        try:
            return _attempt(url, path, progress)
        except DownloadError as error:
            if not error.may_pass:
                raise
            sleep(usual_pause if error.pause is None else error.pause)
    _attempt(url, path, progress)


def _require_allowed(url: str) -> None:
    try:
        address = urlsplit(url)
    except ValueError:
        address = urlsplit("")
    if address.scheme not in ("http", "https") or not address.hostname:
        raise InputError(f"'{url}' is not a web address. Start it with http:// or https://.")
    offline = os.environ.get("COSIM_OFFLINE", "") not in ("", "0")
    if offline and address.hostname not in _THIS_MACHINE:
        raise InputError(
            f"{url} is not in the cache, and COSIM_OFFLINE forbids downloads. Unset it, or run"
            " `cosim data` on a machine with a network and the same COSIM_CACHE."
        )


def _attempt(url: str, path: Path, progress: Callable[[float], None]) -> None:
    import requests

    try:
        headers = {"User-Agent": "cosim"}
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT) as reply:
            if reply.status_code != 200:
                raise _refusal(url, reply)
            _save(url, reply, path, progress)
    except requests.RequestException as error:
        cause = type(error).__name__
        raise DownloadError(f"no whole reply came from {url} ({cause}).") from None


def _save(url: str, reply: Any, path: Path, progress: Callable[[float], None]) -> None:
    announced = reply.headers.get("Content-Length", "")
    size = int(announced) if announced.isdecimal() else 0
    with path.open("wb") as file:
        for piece in reply.iter_content(65_536):
            file.write(piece)
            if file.tell() > _MOST_BYTES:
                raise DownloadError(f"{url} sends more than {_MOST_BYTES:,} bytes.", 200)
            if size:
                progress(reply.raw.tell() / size)
    progress(1.0)


def _refusal(url: str, reply: Any) -> DownloadError:
    """Return the error for a reply that is no success, with the server's own reason."""
    start = next(reply.iter_content(300), b"").decode("utf-8", "replace")
    is_page = start.lstrip().startswith("<")
    printable = "".join(letter if letter.isprintable() else " " for letter in start)
    reason = reply.reason if is_page else printable.strip() or reply.reason
    asked = reply.headers.get("Retry-After", "")
    pause = None
    if asked.isdecimal():
        pause = float(asked)
    elif reply.status_code == 429:  # Open-Meteo names its limit in words
        pause = 3600.0 if "Hourly" in reason or "Daily" in reason else LONGEST_PAUSE
    message = f"{url} answered {reply.status_code}: {reason.rstrip('.')}."
    return DownloadError(message, reply.status_code, pause)
