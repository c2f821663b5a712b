"""The paper's five cases, and how reliable an offer is on other days."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.offers import Fleet, Offer, estimate_offer
from cosim_models.appliances import replay

from .inputs import read_day, under_tariff

MINUTES = (15, 30, 60)
BLOCKS = (1, 2, 3, 4)
DIRECTIONS = ["up", "down"]
HALF_YEAR = 182  # days
ROUNDING = 1e-6  # kW
NO_PRICE = ((0, 0), (1, 1), (1, 1))
TARIFFS = {
    "Fixed tariff": ((80, 80), (24, 24), (24, 24)),
    "Time of use": ((70, 100), (24, 30), (24, 30)),
    "Time of use, downward unpaid at the peak": ((70, 100), (24, 30), (24, 0)),
    "Time of use, upward unpaid at the peak": ((70, 100), (24, 0), (24, 30)),
}


def for_heaters(draws: np.ndarray, count: int) -> np.ndarray:
    """Return a day of draws for each heater. If there are more heaters than days, days repeat."""
    return draws[:, np.arange(count) % draws.shape[1]]


def estimate(
    settings: SimpleNamespace,
    draws: np.ndarray,
    day: pd.DataFrame,
    blocks: int,
    *,
    minutes: int = 15,
    count: int | None = None,
    gap: float = 0.01,
) -> Offer:
    """Return the offer of a fleet with `count` appliances of each kind."""
    count = count or settings.count
    kinds = {kind: {"count": count, **keys} for kind, keys in settings.appliances.items()}
    fleet = Fleet.draw(kinds, seed=settings.seed)
    hot_water = for_heaters(draws, count)
    step = f"{minutes}min"
    return estimate_offer(fleet, day, blocks=blocks, step=step, hot_water=hot_water, gap=gap)


@dataclass
class Risk:
    """An offer, its firm forms by reliability, and what the fleet delivers on other days.

    Attributes:
        unseen: kW by (day, step, direction), on days that had no part in any offer.
        other_draws, colder: kW on a day that differs from the plan in that one way.
        flat_share: by direction, the one share of all offers that was as reliable in the past.
        replayed: the firm offer on the devices, on the first unseen day.
        replay_error: the largest difference between that and `unseen`, in kW.
    """

    planned: Offer
    firm: dict[float, Offer]
    unseen: np.ndarray
    other_draws: pd.DataFrame
    colder: pd.DataFrame
    flat_share: pd.Series
    replayed: pd.DataFrame
    replay_error: float

    def kept(self, offer: Offer) -> pd.Series:
        """Return the percentage of calls delivered in full on unseen days, by direction."""
        offered = offer.power[DIRECTIONS]
        share_of_days = (self.unseen >= offered.to_numpy() - ROUNDING).mean(axis=0)
        shares = pd.DataFrame(share_of_days, offered.index, DIRECTIONS)
        return 100 * shares[offered > 0].mean()

    def volume(self, offer: Offer) -> pd.Series:
        """Return an offer's energy in percent of the planned one's, by direction."""
        return 100 * offer.energy[DIRECTIONS] / self.planned.energy[DIRECTIONS]


def possible_draws(known: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return a day of draws for each heater that might come, judging by the known days.

    Those are only a sample. So they are first resampled, and each is moved by up to an hour.
    """
    resampled = rng.choice(known, known.shape[1], axis=1)
    quarters = rng.integers(-4, 5, known.shape[1])
    moved = [np.roll(day, shift) for day, shift in zip(resampled.T, quarters, strict=True)]
    return rng.choice(moved, count).T


def study_risk(
    settings: SimpleNamespace, offer: Offer, errors: np.ndarray, draws: np.ndarray
) -> Risk:
    """Make firm offers from the first half of the weather and draws; score them on the second."""
    rng = np.random.default_rng(settings.seed)
    forecast = offer.day["outdoor_temperature"].to_numpy()
    known_draws = draws[:, :HALF_YEAR]
    unseen_draws = draws[:, HALF_YEAR:]

    past = []
    for number, error in enumerate(errors[: settings.days]):
        # Errors come in spells. With alternate signs, a warm spell also tells of cold ones.
        outdoor = forecast + (-1) ** number * error.repeat(4)
        hot_water = possible_draws(known_draws, settings.count, rng)
        past.append(offer.delivered(outdoor_temperature=outdoor, hot_water=hot_water))
    levels = sorted({settings.reliability, *settings.other_reliabilities})
    firm = {level: offer.firm(past, level) for level in levels}

    unseen_days = []
    for error in errors[HALF_YEAR:][: settings.days]:
        outdoor = forecast + error.repeat(4)
        hot_water = for_heaters(rng.permutation(unseen_draws, axis=1), settings.count)
        unseen_days.append({"outdoor_temperature": outdoor, "hot_water": hot_water})
    unseen = [offer.delivered(**day) for day in unseen_days]
    replayed = replay(firm[settings.reliability], **unseen_days[0])
    by_call = unseen[0].stack().rename_axis(replayed.index.names)

    offered = offer.power[DIRECTIONS]
    past_shares = pd.concat(day / offered[offered > 0] for day in past)
    return Risk(
        planned=offer,
        firm=firm,
        unseen=np.array(unseen),
        other_draws=offer.delivered(hot_water=for_heaters(unseen_draws, settings.count)),
        colder=offer.delivered(outdoor_temperature=forecast - 1),
        flat_share=past_shares.quantile(1 - settings.reliability).clip(0, 1),
        replayed=replayed,
        replay_error=(replayed["delivered"] - by_call).abs().max(),
    )


@dataclass
class Cases:
    """The offers of the paper's five cases.

    Attributes:
        unpriced: by minutes and blocks.
        one_hour: under real-time prices, by minutes.
        large: the large fleet's, by blocks.
        missing: by direction and blocks, the kW of the four-block offer that a plan cannot supply.
        distinct: every offer once.
        kept: whether each call of each of them was kept on the devices, on the planned day.
    """

    unpriced: dict[tuple[int, int], Offer]
    one_hour: dict[int, Offer]
    tariffs: dict[str, Offer]
    seasons: list[Offer]
    large: dict[int, Offer]
    missing: dict[tuple[str, int], pd.DataFrame]
    distinct: list[Offer]
    kept: pd.Series


def paper_cases(
    study: cosim.Study,
    settings: SimpleNamespace,
    draws: np.ndarray,
    day: pd.DataFrame,
    real_time: Offer,
) -> Cases:
    offer_for = partial(estimate, settings, draws)
    dates = zip(settings.other_days, settings.other_percentiles, strict=True)
    other_days = [read_day(study, settings, date, percentile) for date, percentile in dates]

    free_day = under_tariff(day, NO_PRICE)
    unpriced = {
        (minutes, blocks): offer_for(free_day, blocks, minutes=minutes, gap=0.001)
        for minutes in MINUTES
        for blocks in BLOCKS
    }
    one_hour = {minutes: offer_for(day, 60 // minutes, minutes=minutes) for minutes in MINUTES}
    tariffs = {name: offer_for(under_tariff(day, prices), 2) for name, prices in TARIFFS.items()}
    seasons = [real_time] + [offer_for(other, 2) for other in other_days]
    large = {blocks: offer_for(day, blocks, count=settings.large_count) for blocks in BLOCKS}
    missing = {
        (direction, blocks): large[blocks].shortfall(large[4].power[direction], direction, 4)
        for direction in DIRECTIONS
        for blocks in BLOCKS[:3]
    }
    distinct = list(seasons)
    for case in (unpriced, one_hour, tariffs, large):
        distinct += case.values()
    return Cases(
        unpriced=unpriced,
        one_hour=one_hour,
        tariffs={"No price": unpriced[15, 2], "Real time": real_time} | tariffs,
        seasons=sorted(seasons, key=lambda offer: offer.day.index[0]),
        large=large,
        missing=missing,
        distinct=distinct,
        kept=pd.concat(replay(offer)["kept"] for offer in distinct),
    )
