"""Day-ahead flexibility offers from pool pumps, air conditioners and water heaters.

The five cases of Salgado-Bravo et al. (2023), which take the day as known, and then offers that are
reliable on days that are not.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.offers import Fleet, Offer, estimate_offer
from cosim_models.appliances import replay

MINUTES = (15, 30, 60)
BLOCKS = (1, 2, 3, 4)
DIRECTIONS = ["up", "down"]
HALF_YEAR = 182  # days
ROUNDING = 1e-6  # kW
# Table 1, in USD/MWh: energy, upward and downward flexibility, each off peak and at the peak.
PEAK_HOURS = range(16, 21)
NO_PRICE = ((0, 0), (1, 1), (1, 1))
TARIFFS = {
    "Fixed tariff": ((80, 80), (24, 24), (24, 24)),
    "Time of use": ((70, 100), (24, 30), (24, 30)),
    "Time of use, downward unpaid at the peak": ((70, 100), (24, 30), (24, 0)),
    "Time of use, upward unpaid at the peak": ((70, 100), (24, 0), (24, 30)),
}
# Plausible, not measured: the paper publishes only the heaters' size.
APPLIANCES: dict[str, dict[str, Any]] = {
    "pool_pump": {
        "max_power": {"choice": [f"{power:.3f} kW" for power in np.linspace(0.5, 2, 46)]},
        "run_time": {"uniform": ["4h", "12h"]},
    },
    "air_conditioner": {
        "max_power": {"uniform": ["1.5 kW", "3 kW"]},
        "heat_capacity": {"uniform": ["2 kWh/K", "4 kWh/K"]},
        "heat_loss": {"uniform": ["80 W/K", "250 W/K"]},
        "initial_temperature": {"uniform": ["21 degC", "23 degC"]},
    },
    "water_heater": {
        "volume": "120 L",
        "max_power": "2.2 kW",
        "initial_temperature": {"uniform": ["55 degC", "65 degC"]},
    },
}


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2022,
        day="05-10",
        other_days=["02-15", "08-16", "11-15"],
        other_percentiles=[10.0, 90.0, 50.0],  # of their month's temperatures; `day` has the median
        stand_in_year=2019,  # of the regulation prices, and of the other days' energy prices
        zone="America/Los_Angeles",
        standard_time="UTC-08:00",
        appliances=APPLIANCES,
        count=4 if study.quick else 100,  # of each kind
        large_count=10 if study.quick else 1000,  # in case 5
        reliability=0.95,
        other_reliabilities=[0.5, 0.8] if study.quick else [0.5, 0.8, 0.9, 0.98],
        days=60 if study.quick else HALF_YEAR,  # to make the firm offers, and again to score them
        paper_cases=True,
        seed=1,
    )
    require_consistent(settings)
    draws = daily_draws(study, settings)
    day = read_day(study, settings, settings.day, percentile=50)
    offer = estimate(settings, draws[:, :HALF_YEAR], day, blocks=2)
    risk = study_risk(settings, offer, weather_errors(study, settings), draws)
    cases = paper_cases(study, settings, draws, day, offer) if settings.paper_cases else None

    report_risk(study, settings, risk)
    if study.real:
        study.page.note(
            f"Stand-ins: all regulation prices are those of {settings.stand_in_year}, as are the"
            " energy prices of the other seasons."
        )
    study.page.text(
        "Up is more consumption than scheduled, and down is less. The appliances' parameters are"
        " assumed, and the hot-water draws are synthetic."
    )
    if cases:
        report_durations(study, cases.unpriced)
        report_one_hour(study, cases)
        report_tariffs(study, cases.tariffs)
        report_seasons(study, cases.seasons)
        report_longer_request(study, cases)
        report_checks(study, cases)


def require_consistent(settings: SimpleNamespace) -> None:
    if len(settings.other_days) != len(settings.other_percentiles):
        raise cosim.InputError("give as many other_percentiles as other_days.")
    if not 0 < settings.days <= HALF_YEAR:
        raise cosim.InputError(f"days must be from 1 to {HALF_YEAR}: the data covers one year.")
    if min(settings.count, settings.large_count) < 1:
        raise cosim.InputError("count and large_count must be 1 or more.")


# Inputs


def read_day(
    study: cosim.Study, settings: SimpleNamespace, date: str, percentile: float
) -> pd.DataFrame:
    """Return a day's prices, and a percentile of its month's temperatures in each hour.

    Consuming more is regulation down, and consuming less is regulation up.
    """
    start = f"{settings.year}-{date}"
    stand_in = f"{settings.stand_in_year}-{date}"
    read = partial(study.series, duration="1d", step="15min", zone=settings.zone, unit="USD/MWh")
    if date == settings.day:
        energy = read("energy", start, example=daily_wave(60, 25))
    else:
        # This file has 24 hours in every day, so each market hour stands in standard time.
        zone = settings.standard_time
        energy = read("energy_2019", stand_in, zone=zone, example=daily_wave(45, 15))
    up = read("regulation_down", stand_in, example=daily_wave(10, -6))
    down = read("regulation_up", stand_in, example=daily_wave(11, 7))

    first = f"{settings.year}-{date[:2]}-01"
    month = read("outdoor", first, duration="28d", step="1h", unit="degC", example=weather)
    outdoor = month.groupby(month.index.hour).quantile(percentile / 100)
    columns = {
        "energy_price": energy.to_numpy(),
        "up_price": up.to_numpy(),
        "down_price": down.to_numpy(),
        "outdoor_temperature": outdoor.to_numpy().repeat(4),
    }
    return pd.DataFrame(columns, pd.date_range(start, periods=96, freq="15min", tz=settings.zone))


def read_year(study: cosim.Study, settings: SimpleNamespace, name: str, **keys: Any) -> np.ndarray:
    """Return a series with a row for each of a year's 365 days, in standard time."""
    start = f"{settings.year}-01-01"
    series = study.series(name, start, "365d", zone=settings.standard_time, **keys)
    return series.to_numpy().reshape(365, -1)


def daily_draws(study: cosim.Study, settings: SimpleNamespace) -> np.ndarray:
    """Return a year's hot-water draws in L/h, with a column for each day, shuffled."""
    days = read_year(study, settings, "hot_water", step="15min", unit="L/h", example=showers)
    return np.random.default_rng(settings.seed).permutation(days).T


def weather_errors(study: cosim.Study, settings: SimpleNamespace) -> np.ndarray:
    """Return by how many K each hour differs from its four-week median, by (day, hour).

    The plan takes that median as its forecast, so these are the errors of such a forecast.
    """
    days = read_year(study, settings, "outdoor", unit="degC", example=weather)
    normal = pd.DataFrame(days).rolling(28, center=True, min_periods=1).median()
    return days - normal.to_numpy()


def under_tariff(day: pd.DataFrame, tariff: tuple[tuple[float, float], ...]) -> pd.DataFrame:
    is_peak = day.index.hour.isin(PEAK_HOURS)
    energy, up, down = (np.where(is_peak, high, low) for low, high in tariff)
    return day.assign(energy_price=energy, up_price=up, down_price=down)


def daily_wave(mean: float, swing: float, peak: float = 21) -> Callable[[pd.DatetimeIndex], Any]:
    def values(index: pd.DatetimeIndex) -> np.ndarray:
        hours_after_peak = index.hour.to_numpy() - peak
        return mean + swing * np.cos(hours_after_peak * np.pi / 12)

    return values


def weather(index: pd.DatetimeIndex) -> np.ndarray:
    """Return synthetic temperatures of a mild coast, in degC."""
    days_after_coldest = index.day_of_year.to_numpy() - 25
    season = -3.5 * np.cos(days_after_coldest * 2 * np.pi / 365)
    noise = np.random.default_rng(1).normal(0, 1, len(index))
    return daily_wave(14, 3, peak=15)(index) + season + noise


def showers(index: pd.DatetimeIndex) -> np.ndarray:
    """Return synthetic draws in L/h, most of them in the morning and the evening."""
    rng = np.random.default_rng(1)
    chance = np.where(index.hour > 7, 0.1, 0.01)
    chance[index.hour.isin([6, 7, 19, 20])] = 0.3
    is_drawn = rng.random(len(index)) < chance
    return is_drawn * rng.exponential(75, len(index))


# Computing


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


# Reporting


def report_risk(study: cosim.Study, settings: SimpleNamespace, risk: Risk) -> None:
    firm = risk.firm[settings.reliability]
    if not firm.energy[DIRECTIONS].all():
        raise cosim.InputError("in one direction, nothing is that reliable. Lower the reliability.")
    planned_kept = risk.kept(risk.planned)
    kept = risk.kept(firm)
    volume = risk.volume(firm)
    study.verdict(
        "How much flexibility can household appliances promise a day ahead?",
        f"On {settings.days} unseen days, offers that take the day as known are delivered in full"
        f" in {planned_kept['up']:.0f} % of upward and {planned_kept['down']:.0f} % of downward"
        f" calls; offers made at {100 * settings.reliability:g} % reliability are in"
        f" {kept['up']:.1f} % and {kept['down']:.1f} %, and keep {volume['up']:.0f} % and"
        f" {volume['down']:.0f} % of the volume.",
    )
    plot_risk(study, settings, risk)
    study.page.heading("What reliability costs")
    report_levels(study, settings, risk)
    report_surprises(study, risk)


def report_levels(study: cosim.Study, settings: SimpleNamespace, risk: Risk) -> None:
    add = partial(study.result, unit="%", basis="beyond the paper")
    offers = {"planned": ("Offers for a known day", risk.planned)}
    for level, offer in risk.firm.items():
        offers[f"{100 * level:g}"] = f"Offers at {100 * level:g} % reliability", offer
    rows = []
    for name, (words, offer) in offers.items():
        is_key = offer.reliability == settings.reliability
        row: dict[str, Any] = {"Kind": words}
        for direction, kept in risk.kept(offer).dropna().items():
            volume = risk.volume(offer)[direction]
            label = f"{words}, {direction}ward: delivered in full on unseen days"
            add(f"{direction}_delivered_percent_{name}", kept, label=label, key=is_key)
            if offer.reliability:
                label = f"{words}, {direction}ward: volume against that for a known day"
                add(f"{direction}_volume_percent_{name}", volume, label=label, key=is_key)
            title = direction.capitalize()
            row[f"{title} (MWh)"] = offer.energy[direction] / 1000
            row[f"{title} delivered (%)"] = kept
        rows.append(row | {"Revenue (USD)": offer.revenue})
    caption = (
        f"Offers for 30 minutes from {len(risk.planned.fleet)} appliances, and the share of calls"
        " that are delivered in full on unseen days. Revenue leaves out any penalty."
    )
    study.page.table(pd.DataFrame(rows), caption)
    for direction, share in risk.flat_share.items():
        label = (
            f"One flat cut of all {direction}ward offers, for {100 * settings.reliability:g} %"
            " reliability: volume against that for a known day"
        )
        add(f"{direction}_volume_percent_flat_cut", 100 * share, label=label)


def report_surprises(study: cosim.Study, risk: Risk) -> None:
    add = partial(study.result, basis="beyond the paper")
    offered = risk.planned.power[DIRECTIONS].to_numpy()
    count = (offered > 0).sum()
    add("offers_at_risk", count, "offers", label="Offers of the day that is tried on other days")
    surprises = {
        "other_draws": (risk.other_draws, "with other days' draws"),
        "colder": (risk.colder, "if it is 1 K colder"),
    }
    for name, (delivered, words) in surprises.items():
        short = (delivered.to_numpy() < 0.9 * offered).sum()
        label = f"Of {count} offers for a known day, those that deliver under 90 % {words}"
        add(f"short_offers_{name}", short, "offers", label=label, key=True)

    label = "First unseen day: largest difference in delivery between the planner and the devices"
    add("unseen_replay_error_kw", round(risk.replay_error, 6), "kW", label=label)
    excess = risk.replayed["temperature_excess"].max()
    label = "First unseen day: the furthest that any room or tank is outside its limits"
    add("unseen_temperature_excess_k", excess, "K", label=label)
    study.page.note(
        "Reliability is that of the power, not of comfort. The schedule is fixed a day ahead, so an"
        " unforeseen draw can find a tank cool. On the first unseen day, the worst appliance is"
        f" {excess:.1f} K outside its limits."
    )


def report_durations(study: cosim.Study, offers: Mapping[tuple[int, int], Offer]) -> None:
    study.page.heading("Case 1: how long the offer must last")
    rows = []
    for minutes in MINUTES:
        for direction in DIRECTIONS:
            mwh = {n: offers[minutes, n].energy[direction] / 1000 for n in BLOCKS}
            row = {"Step": f"{minutes} min", "Direction": direction}
            rows.append(row | {in_blocks(n): mwh[n] for n in BLOCKS})
            for n in BLOCKS[1:]:
                percent = 100 * mwh[n] / mwh[1]
                label = f"Volume {direction}ward for {n} blocks of {minutes} min, against one block"
                id = f"{direction}_percent_{minutes}_{n}"
                study.result(id, percent, "%", "stand-in inputs", label)
    caption = "Table 2 in MWh a day, with no energy price. It scales with the appliances."
    study.page.table(pd.DataFrame(rows), caption)

    caption = "Offers for one to four blocks. None may run past midnight."
    with study.page.figure(caption, 2, 3, sharex=True, sharey="row", height=5.5) as axes:
        for panels, direction in zip(axes, DIRECTIONS, strict=True):
            for panel, minutes in zip(panels, MINUTES, strict=True):
                curves = {in_blocks(n): offers[minutes, n].power[direction] for n in BLOCKS}
                title = f"{direction.capitalize()}ward, {minutes}-minute steps"
                draw_lines(panel, pd.DataFrame(curves), title, "Offer (kW)")


def report_one_hour(study: cosim.Study, cases: Cases) -> None:
    study.page.heading("Case 2: an offer for one hour")
    panels = {}
    rows = []
    for minutes in MINUTES:
        row: dict[str, Any] = {"Step": f"{minutes} min"}
        offers = {
            "no price": cases.unpriced[minutes, 60 // minutes],
            "real time": cases.one_hour[minutes],
        }
        for name, offer in offers.items():
            panels[f"{minutes}-minute steps, {name}"] = offer
            for direction in DIRECTIONS:
                mwh = offer.energy[direction] / 1000
                row[f"{name.capitalize()}, {direction}"] = mwh
                id = f"{direction}_mwh_{name.replace(' ', '_')}_{minutes}"
                label = f"Volume {direction}ward for one hour in steps of {minutes} min, {name}"
                study.result(id, mwh, "MWh", "stand-in inputs", label)
        rows.append(row)
    study.page.table(pd.DataFrame(rows), "Table 3: offers for one hour, in MWh a day.")
    plot_offers(study, panels, "Offers for one hour, without and with real-time prices.")


def report_tariffs(study: cosim.Study, offers: Mapping[str, Offer]) -> None:
    study.page.heading("Case 3: tariffs")
    caption = "Offers for 30 minutes. Where the fleet rests, it has little to shed."
    plot_offers(study, offers, caption)


def report_seasons(study: cosim.Study, offers: list[Offer]) -> None:
    study.page.heading("Case 4: seasons")
    names = {"energy_price": "energy", "up_price": "up", "down_price": "down"}
    caption = "Offers for 30 minutes, and their prices."
    layout = {"sharex": True, "sharey": "row", "height": 5.5, "squeeze": False}
    with study.page.figure(caption, 2, len(offers), **layout) as axes:
        for offer, (top, bottom) in zip(offers, axes.T, strict=True):
            outdoor = offer.day["outdoor_temperature"].mean()
            title = f"{offer.day.index[0]:%d %B}, {outdoor:.0f} °C"
            draw_lines(top, offer.power, title, "Power (kW)")
            prices = offer.day[list(names)].rename(columns=names)
            draw_lines(bottom, prices, "", "Price (USD/MWh)")


def report_longer_request(study: cosim.Study, cases: Cases) -> None:
    longest = cases.large[4]
    study.page.heading(f"Case 5: a request for four blocks, to {len(longest.fleet):,} appliances")
    percentages = {}
    for (direction, n), missing in cases.missing.items():
        request = longest.power[direction]
        sizeable = request.where(request > request.max() / 100)
        percent = percentages[direction, n] = 100 * missing.div(sizeable, axis=0)
        words = f"A plan for {in_blocks(n)}, asked for four {direction}ward"
        mean = 100 * missing.mean(axis=1).sum() / request.sum()
        label = f"{words}: energy not supplied"
        study.result(f"{direction}_unsupplied_percent_{n}", mean, "%", "beyond the paper", label)
        if n == 1:
            id = f"{direction}_peak_deviation_percent_1"
            label = f"{words}: the worst block's shortfall"
            study.result(id, percent.max().max(), "%", "stand-in inputs", label)
    plot_large_fleet(study, cases.large)
    plot_missing(study, percentages)


def report_checks(study: cosim.Study, cases: Cases) -> None:
    add = partial(study.result, basis="beyond the paper")
    label = "Offers called on the devices, with the planner's own weather and draws"
    add("replayed_offers", len(cases.kept), "offers", label=label)
    label = "Of those, offers not kept. This checks the physics, not the forecast"
    add("undelivered_offers", (~cases.kept).sum(), "offers", label=label)
    gap = max(offer.gap for offer in cases.distinct)
    add("worst_gap_percent", 100 * gap, "%", label="The largest certified gap")
    share = max(len(o.emergencies.columns) / len(o.hot_water.columns) for o in cases.distinct)
    label = "Water heaters that a draw takes below their limit, whatever they do"
    add("heaters_with_emergency_percent", 100 * share, "%", label=label)


def in_blocks(count: int) -> str:
    return "1 block" if count == 1 else f"{count} blocks"


# Plots


def plot_risk(study: cosim.Study, settings: SimpleNamespace, risk: Risk) -> None:
    firm = risk.firm[settings.reliability]
    firm_label = f"Offer at {100 * settings.reliability:g} % reliability"
    edges = np.linspace(0, 24, len(firm.power) + 1)
    low, high = np.percentile(risk.unseen, [5, 95], axis=0)
    caption = (
        "The power offered for 30 minutes from each quarter of an hour, and what the fleet delivers"
        " on days with other weather and other hot-water draws. Below zero, it moves the wrong way."
    )
    with study.page.figure(caption, 2, sharex=True, height=5.2) as panels:
        for side, (axes, direction) in enumerate(zip(panels, DIRECTIONS, strict=True)):
            band = {"baseline": low[:, side], "fill": True, "color": "C5", "alpha": 0.45}
            axes.stairs(high[:, side], edges, label="Delivered on 90 % of unseen days", **band)
            line = partial(axes.stairs, edges=edges, baseline=None, linewidth=1.4)
            line(risk.planned.power[direction], color="k", label="Offer for a known day")
            line(firm.power[direction], color="C1", label=firm_label)
            label_axes(axes, f"{direction.capitalize()}ward", "Power (kW)")
        handles, labels = panels[0].get_legend_handles_labels()
        axes.figure.legend(handles, labels, loc="outside upper right", ncols=3)


def plot_offers(study: cosim.Study, offers: Mapping[str, Offer], caption: str) -> None:
    with study.page.figure(caption, len(offers) // 2, 2, sharex=True, sharey=True) as axes:
        for panel, (title, offer) in zip(axes.flat, offers.items(), strict=True):
            draw_lines(panel, offer.power, title, "Power (kW)")


def plot_large_fleet(study: cosim.Study, offers: Mapping[int, Offer]) -> None:
    titles = {"schedule": "Schedule", "up": "Upward offer", "down": "Downward offer"}
    caption = "Schedules and offers for one to four blocks, under real-time prices."
    with study.page.figure(caption, 3, sharex=True) as axes:
        for panel, (name, title) in zip(axes, titles.items(), strict=True):
            curves = {in_blocks(n): offer.power[name] / 1000 for n, offer in offers.items()}
            draw_lines(panel, pd.DataFrame(curves), title, "Power (MW)")


def plot_missing(study: cosim.Study, percentages: Mapping[tuple[str, int], pd.DataFrame]) -> None:
    caption = (
        "The share of the four-block offer that schedules planned for fewer blocks cannot supply."
        " Offers below a hundredth of the day's largest are left white."
    )
    style = {"vmin": 0, "vmax": 100, "extent": (0, 24, 4.5, 0.5), "aspect": "auto"}
    with study.page.figure(caption, 3, 2, sharex=True, sharey=True, height=5) as axes:
        for (direction, n), percent in percentages.items():
            panel = axes[n - 1, DIRECTIONS.index(direction)]
            image = panel.imshow(percent.T, "viridis", interpolation="none", **style)
            panel.set(yticks=BLOCKS)
            panel.grid(False)
            label_axes(panel, f"{direction.capitalize()}ward, planned for {in_blocks(n)}", "Block")
        panel.figure.colorbar(image, ax=axes, label="Not supplied (%)")


def draw_lines(axes: Any, curves: pd.DataFrame, title: str, label: str) -> None:
    edges = np.linspace(0, 24, len(curves) + 1)
    for name, curve in curves.items():
        axes.stairs(curve, edges, baseline=None, label=name, linewidth=1.2)
    label_axes(axes, title, label)
    place = axes.get_subplotspec()
    if place.is_last_col() and (place.is_first_row() or not title):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def label_axes(axes: Any, title: str, label: str) -> None:
    place = axes.get_subplotspec()
    axes.set(title=title, xlim=(0, 24), xticks=range(0, 25, 6))
    if place.is_first_col():
        axes.set(ylabel=label)
    if place.is_last_row():
        axes.set(xlabel="Local time (h)")
