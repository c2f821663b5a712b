"""Orders, the checks on a book of them, and the outcome of trading it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, suggest

TYPES = ("hourly", "block", "linked", "curtailable", "flexi")
SIDES = ("buy", "sell")
MAX_HOUR = 366 * 96


@dataclass(frozen=True)
class Order:
    """A bid to buy or an offer to sell. The types are Nord Pool's, as Junker's thesis (2.2.1)
    describes them.

    Args:
        id: a name that no other order in the book has.
        type: "hourly" trades any share of `quantity` in one hour. "block" trades all of it in each
            of its hours, or nothing. "linked" is a block that needs its `parent` to be accepted.
            "curtailable" is a block that may be scaled down to `min_ratio`. "flexi" trades
            `quantity` in any `duration` of its hours, or in none.
        side: "buy" or "sell".
        hour: the first hour.
        price: the most that a buyer pays, or the least that a seller takes, on average over the
            order.
        quantity: energy in each hour. A block may give one value per hour instead.
        last_hour: the last hour, included. By default the first, or where a list of quantities
            ends.
        duration, min_ratio, parent: see `type`. The parent is an id.

    Example:
        Order("pump", "flexi", "buy", hour=0, price=500, quantity=2, last_hour=23, duration=8)
    """

    id: str
    type: str
    side: str
    hour: int
    price: float
    quantity: float | Sequence[float]
    _: KW_ONLY
    last_hour: int | None = None
    duration: int | None = None
    min_ratio: float | None = None
    parent: str | None = None

    def __post_init__(self) -> None:
        if problem := self._problem_of_values() or self._problem_of_type():
            raise InputError(f"order '{self.id}': {problem}")
        quantity = np.asarray(self.quantity, float)
        object.__setattr__(
            self, "quantity", tuple(quantity.tolist()) if quantity.ndim else float(quantity)
        )
        for name in ("hour", "last_hour", "duration"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, int(getattr(self, name)))

    @property
    def hours(self) -> slice:
        """The hours in which it may trade, as an index into arrays by hour."""
        end = self.hour + np.size(self.quantity) if self.last_hour is None else self.last_hour + 1
        return slice(self.hour, end)

    @property
    def profile(self) -> NDArray[np.float64]:
        """The quantity in each of `hours`."""
        return np.full(self.hours.stop - self.hour, self.quantity, float)

    @property
    def sign(self) -> int:
        """1 for buying and -1 for selling."""
        return 1 if self.side == "buy" else -1

    def _problem_of_values(self) -> str | None:
        for name, known in (("type", TYPES), ("side", SIDES)):
            if (word := getattr(self, name)) not in known:
                return f"'{word}' is not a {name}. {suggest(word, known)}"
        for name in ("hour", "last_hour", "duration"):
            value = getattr(self, name)
            whole = (
                isinstance(value, Real)
                and 0 <= float(value) <= MAX_HOUR
                and float(value).is_integer()
            )
            if not whole and (value is not None or name == "hour"):
                return f"{name} must be a whole number from 0 to {MAX_HOUR}, not {value}."
        if not isinstance(self.price, Real) or not np.isfinite(self.price):
            return (
                f"price must be a finite number, not {self.price}. To buy at any price, give a high"
                " one."
            )
        quantity = np.asarray(self.quantity)
        if quantity.dtype.kind not in "iuf" or quantity.ndim > 1 or not quantity.size:
            return "quantity must be a number, or a list of one number per hour."
        if not (np.isfinite(quantity) & (quantity >= 0)).all():
            return "quantity must be finite and not negative. `side` gives the direction."
        if self.last_hour is not None and self.last_hour < self.hour:
            return f"last_hour {self.last_hour} comes before hour {self.hour}."
        if quantity.ndim and quantity.size != self.hours.stop - self.hour:
            return f"{quantity.size} quantities do not fit hours {self.hour} to {self.last_hour}."
        return None

    def _problem_of_type(self) -> str | None:
        span = self.hours.stop - self.hour
        for name, owner in (
            ("duration", "flexi"),
            ("min_ratio", "curtailable"),
            ("parent", "linked"),
        ):
            given = getattr(self, name) is not None
            if given and self.type != owner:
                return f"only a {owner} order has a {name}. Remove it, or change the type."
            if not given and self.type == owner:
                return f"a {owner} order needs a {name}."
        if self.type == "hourly" and span > 1:
            return "an hourly order covers one hour. Give one order per hour, or make it a block."
        if self.type == "flexi" and np.ndim(self.quantity):
            return "a flexi order has one quantity, which it trades in each hour that it gets."
        if self.duration is not None and not 1 <= self.duration <= span:
            return (
                f"duration must be from 1 to the {span:g} hours between hour and last_hour, not"
                f" {self.duration:g}."
            )
        if self.min_ratio is not None and not (
            isinstance(self.min_ratio, Real) and 0 <= self.min_ratio <= 1
        ):
            return f"min_ratio must be from 0 to 1, not {self.min_ratio}."
        return None


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of trading a book of orders.

    Attributes:
        prices: by hour. NaN in an hour of an auction that nothing prices.
        volumes: energy traded, by hour.
        accepted: by id, the energy that the order traded over all its hours.
        welfare: the sum over orders of what each gains against its limit price.
        gap: the most welfare that a longer search could add. 0 means that this outcome is proven
            best.
    """

    prices: NDArray[np.float64]
    volumes: NDArray[np.float64]
    accepted: Mapping[str, float]
    welfare: float
    _trades: Mapping[str, tuple[Order, NDArray[np.float64]]] = field(repr=False)
    gap: float = 0.0

    def schedule(self, ids: str | Iterable[str] | None = None) -> NDArray[np.float64]:
        """Return the energy bought less the energy sold in each hour, by the orders named or by
        all.
        """
        net = np.zeros(len(self.prices))
        for name in self._trades if ids is None else [ids] if isinstance(ids, str) else ids:
            if name not in self._trades:
                raise InputError(
                    f"there is no order '{name}'. {suggest(name, map(str, self._trades))}"
                )
            order, traded = self._trades[name]
            net[order.hours] += order.sign * traded
        return net


def outcome(
    book: Sequence[Order], traded: Mapping[str, NDArray[np.float64]], prices: NDArray[np.float64]
) -> Clearing:
    """Add up a clearing from the energy that each order traded in each of its hours."""
    sides = {side: np.zeros(len(prices)) for side in SIDES}
    welfare, known = 0.0, np.nan_to_num(prices)
    for order in book:
        sides[order.side][order.hours] += traded[order.id]
        welfare += order.sign * float(traded[order.id] @ (order.price - known[order.hours]))
    accepted = {order.id: float(traded[order.id].sum()) for order in book}
    trades = {order.id: (order, traded[order.id]) for order in book}
    return Clearing(prices, np.maximum(sides["buy"], sides["sell"]), accepted, welfare, trades)


def check_book(book: Sequence[Order], hours: int | None) -> int:
    """Refuse repeated ids, broken links and orders past the last hour.

    Return the number of hours.
    """
    counts = Counter(order.id for order in book)
    problems = [
        f"{n} orders have the id '{name}'. Give each its own."
        for name, n in counts.items()
        if n > 1
    ]
    parents = {order.id: order.parent for order in book if order.type != "hourly"}
    optional = {order.id for order in book if order.min_ratio == 0}
    for order in book:
        if hours is not None and order.hours.stop > hours:
            problems.append(
                f"order '{order.id}' reaches hour {order.hours.stop - 1}, but the last is"
                f" {hours - 1}."
            )
        if order.parent is not None and order.parent not in parents:
            problems.append(
                f"order '{order.id}': its parent '{order.parent}' is not a block of this book. "
                f"{suggest(order.parent, map(str, parents))}"
            )
        if order.parent in optional:
            problems.append(
                f"order '{order.id}': its parent may be curtailed to nothing. Give that a min_ratio"
                " above 0."
            )
        seen, above = set(), order.parent
        while above is not None and above not in seen:
            seen.add(above)
            above = parents.get(above)
        if order.id in seen:
            problems.append(
                f"order '{order.id}' is its own ancestor. Make one order of the family a plain"
                " block."
            )
    if problems:
        raise InputError(*problems)
    return max((order.hours.stop for order in book), default=0) if hours is None else hours
