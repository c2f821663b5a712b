"""Day-ahead flexibility offers from pool pumps, air conditioners and water heaters: the paper's
five cases.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.offers import Fleet, Offer, estimate_offer
from cosim_models.appliances import replay

ZONE = "America/Los_Angeles"
MINUTES, BLOCKS, DIRECTIONS = (15, 30, 60), (1, 2, 3, 4), ("up", "down")
# The day, and the percentile of its temperatures.
SEASONS = {"02-15": 10, "05-10": 50, "08-16": 90, "11-15": 50}
# Table 1, in USD/MWh: energy, upward and downward flexibility, each off peak and from 16:00 to
# 21:00.
TARIFFS = {
    "No price": ((0, 0), (1, 1), (1, 1)),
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
Estimate = Callable[..., Offer]


def main(study: cosim.Study) -> None:
    small, large = (4, 10) if study.quick else (100, 1000)
    days = {date: real_time_day(study, date) for date in SEASONS}
    draws, records = daily_draws(study), []

    def estimate(
        day: pd.DataFrame, blocks: int, minutes: int = 15, each: int = small, gap: float = 0.01
    ) -> Offer:
        fleet = Fleet.draw(
            {kind: {"count": each, **spec} for kind, spec in APPLIANCES.items()}, seed=1
        )
        hot_water = draws[:, np.arange(each) % 365]
        offer = estimate_offer(
            fleet, day, blocks=blocks, step=f"{minutes}min", hot_water=hot_water, gap=gap
        )
        records.append((offer.gap, replay(offer)["kept"], offer.emergencies.shape[1] / each))
        return offer

    if study.real:
        study.page.note(
            "Stand-ins: all regulation prices are those of 2019, as are energy prices except on 10"
            " May."
        )
    study.page.text(
        "Up is more consumption than scheduled, and down is less. The appliances' parameters are"
        " assumed."
    )
    may = days["05-10"]
    unpriced = durations(study, estimate, under_tariff(may, "No price"))
    one_hour(study, estimate, unpriced, may)

    study.page.heading("Case 3: tariffs")
    tariffs = {name: estimate(under_tariff(may, name), 2) for name in list(TARIFFS)[1:]}
    tariffs = {"No price": unpriced[15, 2], "Real time": estimate(may, 2)} | tariffs
    _panels(
        study,
        tariffs,
        2,
        "Offers for 30 minutes. Where energy is dear the fleet rests, and has little to shed.",
    )

    study.page.heading("Case 4: seasons")
    seasons = {f"{day.index[0]:%d %B}": estimate(day, 2) for day in days.values() if day is not may}
    seasons = dict(
        sorted(
            (seasons | {"10 May": tariffs["Real time"]}).items(), key=lambda s: s[1].day.index[0]
        )
    )
    caption = (
        "Offers for 30 minutes, and their prices. Little can be shed in the evening, when it pays"
        " most."
    )
    with study.page.figure(caption, 2, 4, sharex=True, sharey="row", height=5.5) as axes:
        for (title, offer), (top, bottom) in zip(seasons.items(), axes.T, strict=True):
            _lines(
                top,
                offer.power,
                f"{title}, {offer.day['outdoor_temperature'].mean():.0f} °C",
                "Power (kW)",
            )
            _lines(
                bottom,
                offer.day.iloc[:, :3].set_axis(["energy", "up", "down"], axis=1),
                "",
                "Price (USD/MWh)",
            )

    longer_request(study, {blocks: estimate(may, blocks, each=large) for blocks in BLOCKS})

    gaps, kept, emergencies = zip(*records, strict=True)
    study.result("replayed_offers", sum(map(len, kept)), "offers", "beyond the paper")
    study.result(
        "undelivered_offers", sum((~calls).sum() for calls in kept), "offers", "beyond the paper"
    )
    study.result("worst_gap_percent", 100 * max(gaps), "%", "beyond the paper")
    study.result("heaters_with_emergency_percent", 100 * max(emergencies), "%", "beyond the paper")


def real_time_day(study: cosim.Study, date: str) -> pd.DataFrame:
    """Return a day's prices and temperatures.

    Consuming more is regulation down, and consuming less regulation up.
    """

    def prices(name: str, year: int, mean: float, swing: float, zone: str = ZONE) -> Any:
        return study.series(
            name,
            f"{year}-{date}",
            "1d",
            step="15min",
            zone=zone,
            unit="USD/MWh",
            example=_wave(mean, swing, 21),
        ).to_numpy()

    month = study.series(
        "outdoor", f"2022-{date[:2]}-01", "28d", zone=ZONE, unit="degC", example=_weather
    )
    # The file of 2019 has 24 hours in every day, so each market hour stands at its number in
    # standard time.
    energy = (
        prices("energy", 2022, 60, 25)
        if date == "05-10"
        else prices("energy_2019", 2019, 45, 15, "UTC-08:00")
    )
    day = {
        "energy_price": energy,
        "up_price": prices("regulation_down", 2019, 10, -6),
        "down_price": prices("regulation_up", 2019, 11, 7),
        "outdoor_temperature": (
            month.groupby(month.index.hour).quantile(SEASONS[date] / 100).to_numpy().repeat(4)
        ),
    }
    return pd.DataFrame(day, pd.date_range(f"2022-{date}", periods=96, freq="15min", tz=ZONE))


def daily_draws(study: cosim.Study) -> Any:
    """Return a year's hot-water draws in L/h, with a column for each day, shuffled."""
    year = study.series(
        "hot_water",
        "2022-01-01",
        "365d",
        step="15min",
        zone="UTC-08:00",
        unit="L/h",
        example=_draws,
    )
    return year.to_numpy().reshape(365, 96).T[:, np.random.default_rng(1).permutation(365)]


def under_tariff(day: pd.DataFrame, name: str) -> pd.DataFrame:
    peak = (day.index.hour >= 16) & (day.index.hour < 21)
    energy, up, down = (np.where(peak, high, low) for low, high in TARIFFS[name])
    return day.assign(energy_price=energy, up_price=up, down_price=down)


def durations(
    study: cosim.Study, estimate: Estimate, day: pd.DataFrame
) -> dict[tuple[int, int], Offer]:
    study.page.heading("Case 1: how long the offer must last")
    offers = {
        (minutes, blocks): estimate(day, blocks, minutes, gap=0.001)
        for minutes in MINUTES
        for blocks in BLOCKS
    }
    rows = []
    for minutes in MINUTES:
        for direction in DIRECTIONS:
            mwh = {blocks: offers[minutes, blocks].energy[direction] / 1000 for blocks in BLOCKS}
            rows.append(
                {"Step": f"{minutes} min", "Direction": direction}
                | {_blocks(n): mwh[n] for n in BLOCKS}
            )
            for n in BLOCKS[1:]:
                study.result(
                    f"{direction}_percent_{minutes}_{n}",
                    100 * mwh[n] / mwh[1],
                    "%",
                    "stand-in inputs",
                )
    study.page.table(
        pd.DataFrame(rows),
        "Table 2 in MWh a day, with no energy price. It scales with the appliances.",
    )
    caption = "The longer an offer must last, the smaller it is. None may run past midnight."
    with study.page.figure(caption, 2, 3, sharex=True, sharey="row", height=5.5) as axes:
        for row, direction in zip(axes, DIRECTIONS, strict=True):
            for panel, minutes in zip(row, MINUTES, strict=True):
                curves = pd.DataFrame(
                    {_blocks(n): offers[minutes, n].power[direction] for n in BLOCKS}
                )
                _lines(
                    panel,
                    curves,
                    f"{direction.capitalize()}ward, {minutes}-minute steps",
                    "Offer (kW)",
                )
    return offers


def one_hour(
    study: cosim.Study, estimate: Estimate, unpriced: Mapping[Any, Offer], day: pd.DataFrame
) -> None:
    study.page.heading("Case 2: an offer for one hour")
    panels, rows = {}, []
    for minutes in MINUTES:
        blocks, row = 60 // minutes, {"Step": f"{minutes} min"}
        for name, offer in (
            ("no price", unpriced[minutes, blocks]),
            ("real time", estimate(day, blocks, minutes)),
        ):
            panels[f"{minutes}-minute steps, {name}"] = offer
            for direction, mwh in (offer.energy[list(DIRECTIONS)] / 1000).items():
                row[f"{name.capitalize()}, {direction}"] = mwh
                study.result(
                    f"{direction}_mwh_{name.replace(' ', '_')}_{minutes}",
                    mwh,
                    "MWh",
                    "stand-in inputs",
                )
        rows.append(row)
    study.page.table(pd.DataFrame(rows), "Table 3: offers for one hour, in MWh a day.")
    _panels(
        study,
        panels,
        2,
        "Offers for one hour. Real-time prices gather demand, and so the downward offer.",
    )


def longer_request(study: cosim.Study, offers: Mapping[int, Offer]) -> None:
    study.page.heading(f"Case 5: a request for four blocks, to {len(offers[4].fleet):,} appliances")
    caption = (
        "Schedules and offers under real-time prices. The longer the offer, the smoother the"
        " schedule."
    )
    with study.page.figure(caption, 3, sharex=True) as axes:
        for panel, name in zip(axes, ("schedule", *DIRECTIONS), strict=True):
            curves = pd.DataFrame(
                {_blocks(n): offer.power[name] / 1000 for n, offer in offers.items()}
            )
            _lines(
                panel,
                curves,
                {"schedule": "Schedule"}.get(name, f"{name.capitalize()}ward offer"),
                "Power (MW)",
            )
    caption = (
        "The share of the four-block offer that schedules planned for fewer blocks cannot supply."
        " The shorter the plan, the more is missing. Offers below a hundredth of the day's largest"
        " are left white."
    )
    with study.page.figure(caption, 3, 2, sharex=True, sharey=True, height=5) as axes:
        for column, direction in zip(axes.T, DIRECTIONS, strict=True):
            request = offers[4].power[direction]
            for panel, n in zip(column, BLOCKS[:3], strict=True):
                missing = offers[n].shortfall(request, direction, 4)
                percent = 100 * missing.div(request.where(request > request.max() / 100), axis=0)
                image = panel.imshow(
                    percent.T, "viridis", vmin=0, vmax=100, extent=(0, 24, 4.5, 0.5), aspect="auto"
                )
                image.set_interpolation("none")
                panel.set(yticks=BLOCKS)
                panel.grid(False)
                _label(panel, f"{direction.capitalize()}ward, planned for {_blocks(n)}", "Block")
                mean = 100 * missing.mean(axis=1).sum() / request.sum()
                study.result(f"{direction}_unsupplied_percent_{n}", mean, "%", "beyond the paper")
                if n == 1:
                    study.result(
                        f"{direction}_peak_deviation_percent_1",
                        percent.max().max(),
                        "%",
                        "stand-in inputs",
                    )
        panel.figure.colorbar(image, ax=axes, label="Not supplied (%)")


def _blocks(count: int) -> str:
    return f"{count} block{'s' * (count > 1)}"


def _panels(study: cosim.Study, offers: Mapping[str, Offer], columns: int, caption: str) -> None:
    with study.page.figure(
        caption, len(offers) // columns, columns, sharex=True, sharey=True
    ) as axes:
        for panel, (title, offer) in zip(axes.flat, offers.items(), strict=True):
            _lines(panel, offer.power, title, "Power (kW)")


def _lines(axes: Any, curves: pd.DataFrame, title: str, label: str) -> None:
    for name, curve in curves.items():
        axes.stairs(
            curve, np.linspace(0, 24, len(curve) + 1), baseline=None, label=name, linewidth=1.2
        )
    _label(axes, title, label)
    if (place := axes.get_subplotspec()).is_last_col() and (place.is_first_row() or not title):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _label(axes: Any, title: str, label: str) -> None:
    place = axes.get_subplotspec()
    axes.set(title=title, xlim=(0, 24), xticks=range(0, 25, 6), ylabel=label * place.is_first_col())
    axes.set(xlabel="Local time (h)" * place.is_last_row())


def _wave(mean: float, swing: float, peak: float) -> Callable[[pd.DatetimeIndex], Any]:
    return lambda index: mean + swing * np.cos((index.hour.to_numpy() - peak) * np.pi / 12)


def _weather(index: pd.DatetimeIndex) -> Any:
    season = -3.5 * np.cos((index.day_of_year.to_numpy() - 25) * 2 * np.pi / 365)
    return _wave(14, 3, 15)(index) + season + np.random.default_rng(1).normal(0, 1, len(index))


def _draws(index: pd.DatetimeIndex) -> Any:
    rng = np.random.default_rng(1)
    chance = np.where(index.hour.isin([6, 7, 19, 20]), 0.3, np.where(index.hour > 7, 0.1, 0.01))
    return (rng.random(len(index)) < chance) * rng.exponential(75, len(index))
