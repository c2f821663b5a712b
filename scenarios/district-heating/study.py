"""Zagreb's district heating, planned without and with the flexibility of the water in its pipes.

Table numbers are those of Dominković et al. (2020). Units: MW, MWh and EUR.
"""

from functools import partial

import cosim

from .computing import City, solve
from .inputs import grid_shares, lean, read_year, with_papers_spread, with_store_power, with_table_5
from .plots import (
    SCENARIOS,
    plot_cumulative_savings,
    plot_duration_curves,
    plot_passes,
    plot_savings,
    plot_two_days,
)
from .reporting import (
    report_lean_accounts,
    report_published_plan,
    report_savings,
    report_store,
    report_tables,
    report_verdict,
)


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2018,
        gain_year=2019,  # the prices on which each grid's gain is chosen
        gain=0.2,  # the fixed gain, for comparison
        passes=10 if study.quick else 40,
        zone="Europe/Zagreb",
        yearly_heat=1.79e6,  # MWh
        heat_capacity=56.8,  # MWh/K, of all the water in the pipes
        gas_price=34.0,  # EUR/MWh
        co2_price=50.0,  # EUR/t
        tariff=40.0,  # EUR/MWh of electricity bought
        price_mean=52.04,  # EUR/MWh: the paper's prices, for the case with Table 5's plants
        price_deviation=24.05,
        store_power=150.0,  # MW
    )
    if settings.gain_year == settings.year:
        raise cosim.InputError("the gain must be chosen on another year. Set gain_year.")
    plants = {name: cosim.read_plants(study.folder / f"{name}.csv") for name in SCENARIOS}
    city = City(settings, grid_shares(plants["basic"]), 14 * 24 if study.quick else None)
    year = read_year(study, settings, settings.year, "heat_load", seed=0)
    other_year = read_year(study, settings, settings.gain_year, "other_heat_load", seed=1)

    outcomes = {}
    lean_outcomes = {}
    for name in SCENARIOS:
        build = partial(city.system, expand=name == "cap_ext")
        system = build(plants[name], year)
        outcomes[name] = solve(study, settings, system, build(plants[name], other_year))
        lean_system = build(lean(plants[name]), year)
        lean_outcomes[name] = lean_system.plan(), lean_system.optimum()

    published_plants = with_table_5(lean(plants["cap_ext"]), settings.store_power)
    published = solve(
        study,
        settings,
        city.system(published_plants, with_papers_spread(year, settings)),
        city.system(published_plants, with_papers_spread(other_year, settings)),
    )
    south = [plant for plant in lean(plants["cap_ext"]) if plant.grid == "south"]
    south = with_store_power(south, settings.store_power)
    fixed_power = city.system(south, year, expand=True).plan()

    report_verdict(study, settings, published)
    plot_savings(study, settings, outcomes, published)
    report_savings(study, settings, outcomes)
    report_published_plan(study, settings, published)
    report_store(study, published_plants, lean_outcomes["cap_ext"][0], fixed_power)
    for name, (rigid, optimum) in lean_outcomes.items():
        report_lean_accounts(study, name, plants[name], rigid, optimum)
    report_tables(study, outcomes)
    plot_passes(study, outcomes)
    study.page.heading("Ele_DH in detail")
    plot_duration_curves(study, outcomes["ele_dh"])
    for grid in city.shares.index:
        plot_two_days(study, outcomes["ele_dh"], grid, year["price"])
    plot_cumulative_savings(study, outcomes["ele_dh"])
