"""What all public services share: a request for each calendar year, and a cache of the replies."""

import hashlib
import json
import os
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import urlencode

import pandas as pd
from pydantic import BaseModel, ConfigDict

from cosim.errors import InputError
from cosim.files import replacing
from cosim.remote import transfer

_NOTHING = b"null"
"""What the cache holds for a year of which the service has no data."""


@dataclass(frozen=True)
class Reply:
    """A service's answer to one request. `content` is its JSON, or None if it had no data."""

    url: str
    sha256: str
    content: Any


class Service(BaseModel):
    """A service that needs no key. Its fields are the keys that a scenario gives."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    host: ClassVar[str]
    host_variable: ClassVar[str]
    """The environment variable that names another host, such as an institute's own copy."""
    endpoint: ClassVar[str]
    columns: ClassVar[dict[str, str]]
    """The unit of each series that it offers. The first is the default."""
    delay_days: ClassVar[int]
    """The age of the latest day that is sure to be whole."""

    @property
    def label(self) -> str:
        """A name for files, which differs whenever the data does."""
        raise NotImplementedError

    def query(self, first: date, last: date) -> dict[str, Any]:
        """Return the parameters that ask for these days of UTC, both included."""
        raise NotImplementedError

    def stamped(self, content: Any) -> pd.DataFrame:
        """Return a reply's values by its own stamps, in seconds since 1970.

        Raises:
            KeyError, TypeError, ValueError: the reply is not as documented.
        """
        raise NotImplementedError

    def means(self, stamped: pd.Series) -> pd.Series:
        """Return a column of `stamped` as means over even steps, by the start of each."""
        raise NotImplementedError

    def credit(self, content: Any) -> dict[str, str]:
        """Return the `publisher` of a reply with its terms, and any `note` for the report."""
        raise NotImplementedError

    def replies(self, first: date, last: date, margin: timedelta) -> list[Reply]:
        """Return the replies that hold these days, and `margin` around them as far as it is past.

        Only what the cache lacks is downloaded.
        """
        latest = datetime.now(UTC).date() - timedelta(self.delay_days)
        years = range((first - margin).year, min(last + margin, latest).year + 1)
        replies = []
        for year in years:
            available = min(date(year, 12, 31), latest)
            in_margin = not first.year <= year <= last.year
            replies.append(self._year(available, min(available, last), in_margin))
        return [reply for reply in replies if reply.content is not None]

    def values(self, replies: list[Reply], column: str) -> pd.Series:
        """Return one column of some replies as means over even steps, by their start in UTC."""
        stamped = pd.concat([self.stamped(reply.content)[column] for reply in replies])
        stamped = stamped.groupby(level=0).first()  # neighbouring years may overlap
        means = self.means(stamped)
        return means.set_axis(pd.to_datetime(means.index, unit="s", utc=True))

    def _year(self, available: date, needed: date, in_margin: bool) -> Reply:
        """Return a year's reply. A cached one serves if it reaches the day `needed`."""
        folder = transfer.cache_folder() / "services" / self.label
        cached = sorted(folder.glob(f"{available.year}-??-??.json"))
        reaching = [path for path in cached if path.stem >= needed.isoformat()]
        # The earliest, so that a later download never changes what a rerun reads.
        path = reaching[0] if reaching else folder / f"{available}.json"
        last = date.fromisoformat(path.stem)
        host = (os.environ.get(self.host_variable) or self.host).rstrip("/")
        url = f"{host}{self.endpoint}?{urlencode(self.query(date(last.year, 1, 1), last))}"
        if not reaching:
            self._download(url, path)
        raw = path.read_bytes()
        content = self._parsed(raw, f"{path} is damaged", "Delete it, and it is downloaded again.")
        if content is None and not in_margin:  # ask again next time: it may have been an outage
            path.unlink(missing_ok=True)
        return Reply(url, hashlib.sha256(raw).hexdigest(), content)

    def _download(self, url: str, path: Path) -> None:
        try:
            with replacing(path) as scratch:
                try:
                    transfer.get(url, scratch)
                except transfer.DownloadError as error:
                    if not self.has_no_data(error):
                        raise
                    scratch.write_bytes(_NOTHING)
                problem = f"the reply of {url} is not as documented"
                self._parsed(scratch.read_bytes(), problem, "Try later, or use a `file`.")
        except transfer.DownloadError as error:
            remedy = "Check the keys of `service`."
            if error.may_pass or error.status == 429:
                remedy = "Try again later: what has come so far is kept."
            raise InputError(f"{error} {remedy}") from None
        except OSError as error:
            raise cache_unwritable(path, error) from None

    def has_no_data(self, error: transfer.DownloadError) -> bool:
        """Say whether a refusal only means that there is no data for those days."""
        return False

    def _parsed(self, raw: bytes, problem: str, remedy: str) -> Any:
        if raw == _NOTHING:
            return None
        try:
            content = json.loads(raw)
            stamped = self.stamped(content)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{problem} ({type(error).__name__}: {error}). {remedy}") from None
        return None if stamped.empty else content


def cache_unwritable(path: Path, error: OSError) -> InputError:
    """Return the error for a cache that takes no files."""
    return InputError(f"cannot write {path}: {error.strerror}. Set COSIM_CACHE to another folder.")
