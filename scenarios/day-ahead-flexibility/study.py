"""Day-ahead flexibility offers from pool pumps, air conditioners and water heaters.

The five cases of Salgado-Bravo et al. (2023), which take the day as known, and then offers that are
reliable on days that are not.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

import cosim

from .computing import HALF_YEAR, estimate, paper_cases, study_risk
from .inputs import daily_draws, read_day, weather_errors
from .reporting import (
    report_checks,
    report_durations,
    report_longer_request,
    report_one_hour,
    report_risk,
    report_seasons,
    report_tariffs,
)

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
