"""Does a designed price pay? One district under a flat price, the spot price and a designed one."""

import numpy as np
import pandas as pd

import cosim
from cosim.market import settle

ZONE = "Europe/Copenhagen"
GAS_PRICE = 0.034  # EUR/kWh, as the heat plants pay
FLAT = "Flat price"
SPOT = "Spot passed on"
DESIGNED = "Designed price"
UNPREPARED = "Spot passed on, baseline bought"
COLOURS = {FLAT: "grey", SPOT: "C1", DESIGNED: "C0"}


def main(study: cosim.Study) -> None:
    settings = study.settings(start="2017-09-01", learning_days=28, scored_days=84)
    learning, scored = (4, 2) if study.quick else (settings.learning_days, settings.scored_days)
    first = pd.Timestamp(settings.start) + pd.Timedelta(days=learning)
    end = first + pd.Timedelta(days=scored)
    period = {"time.start": settings.start, "time.end": str(end.date())}

    designed = study.run("scenario.yaml", "designed", set=period)
    passed_on = period | {"designer.correct": False, "flexibility": None}
    spot = study.run("scenario.yaml", "spot", set=passed_on)
    runs = {FLAT: designed.baseline, SPOT: spot, DESIGNED: designed}
    books = {name: accounts(run)[first.tz_localize(ZONE) :] for name, run in runs.items()}
    books[UNPREPARED] = settled_anew(books[SPOT], bought=books[FLAT].bought)
    table = pd.DataFrame({name: summary(book) for name, book in books.items()}).T

    report_figures(study, table, scored)
    show_cases(study, table, books)
    show_week(study, books)


def accounts(results: cosim.Results) -> pd.DataFrame:
    """Return each step's powers in kW, prices in EUR/kWh and money in EUR/h."""
    ports = {
        "spot": "market.price",
        "up": "market.up_price",
        "down": "market.down_price",
        "price": "designer.price",
        "bought": "aggregator.bought",
        "consumed": "aggregator.consumed",
        "cost": "aggregator.cost",
        "discomfort": "homes.discomfort",
    }
    book = pd.DataFrame({name: results.total(port) for name, port in ports.items()})
    plants_power = book.price * results.total("heat_plants.power")
    plants_other = results.total("heat_plants.running_cost") - plants_power
    book["fuel"] = plants_other + GAS_PRICE * results.total("chp.fuel")
    book["hours"] = results.clock.hours
    return book.tz_convert(ZONE)


def settled_anew(book: pd.DataFrame, bought: pd.Series) -> pd.DataFrame:
    """Return the accounts of the same consumption after another purchase, at two prices."""
    bill = settle(bought, book.consumed, book.spot, book.up, book.down, "two-price")
    return book.assign(bought=bought, cost=bill.cost)


def summary(book: pd.DataFrame) -> dict[str, float]:
    def total(flow: pd.Series) -> float:
        return float((flow * book.hours).sum())

    return {
        "cost": total(book.cost),
        "at_spot": total(book.consumed * book.spot),
        "imbalance": total((book.consumed - book.bought).abs()) / 1000,
        "energy": total(book.consumed) / 1000,
        "peak": book.consumed.max(),
        "fuel": total(book.fuel),
        "discomfort": total(book.discomfort),
    }


def report_figures(study: cosim.Study, table: pd.DataFrame, days: int) -> None:
    def saving(case: str, against: str, cost: pd.Series = table.cost) -> float:
        return 100 * (1 - cost[case] / cost[against])

    def imbalance(against: str) -> float:
        return 100 * table.imbalance[DESIGNED] / table.imbalance[against]

    def result(id: str, percent: float, label: str, key: bool = True) -> None:
        study.result(id, percent, "%", "beyond the paper", label, key=key)

    result("saving_spot", saving(SPOT, FLAT), "Saving of the spot price, against a flat one")
    result("saving_designed", saving(DESIGNED, FLAT), "Saving of the designed price, likewise")
    result(
        "saving_against_spot",
        saving(DESIGNED, SPOT),
        "Saving of the designed price, against the spot price with the same bidding",
    )
    result("imbalance_against_spot", imbalance(SPOT), "Its imbalance, as a share of that case's")
    result(
        "saving_against_spot_with_fuel",
        saving(DESIGNED, SPOT, table.cost + table.fuel),
        "The same saving, with the owners' fuel counted in both",
    )
    result(
        "saving_against_unprepared",
        saving(DESIGNED, UNPREPARED),
        "Saving of the designed price, against the spot price with only the baseline bought",
        key=False,
    )
    result(
        "imbalance_against_unprepared",
        imbalance(UNPREPARED),
        "Its imbalance, as a share of that case's",
        key=False,
    )
    gain = saving(DESIGNED, SPOT)
    study.verdict(
        "Does an aggregator gain by designing the price, against passing the spot price on?",
        f"Over {days} days it pays {abs(gain):.1f} % {'less' if gain > 0 else 'more'}, and has"
        f" {imbalance(SPOT):.0f} % of the imbalance.",
    )


def show_cases(study: cosim.Study, table: pd.DataFrame, books: dict[str, pd.DataFrame]) -> None:
    page = study.page
    page.heading("Three cases side by side")
    cases = table.loc[list(COLOURS)]
    panels = {"cost": "Cost (EUR)", "imbalance": "Imbalance (MWh)", "peak": "Peak (kW)"}
    caption = "What the aggregator pays, its imbalance in both directions, and the district's peak."
    with page.figure(caption, 1, 3, sharey=True) as row:
        for axes, (column, label) in zip(row, panels.items(), strict=True):
            bars = axes.barh(cases.index, cases[column], color=list(COLOURS.values()))
            axes.bar_label(bars, fmt="{:,.1f}" if column == "imbalance" else "{:,.0f}", padding=3)
            axes.set(xlabel=label)
            axes.margins(x=0.25)
        row[0].invert_yaxis()
    shown = {
        "Case": table.index,
        "Cost (EUR)": table.cost,
        "of which lost on imbalance": table.cost - table.at_spot,
        "Imbalance (MWh)": table.imbalance,
        "Peak (kW)": table.peak,
        "Energy (MWh)": table.energy,
        "Owners' fuel (EUR)": table.fuel,
        "Discomfort (K·h)": table.discomfort,
    }
    page.table(
        pd.DataFrame(shown).round(1),
        "Under the flat price the aggregator buys the baseline. In the next two cases it bids for"
        " the district's expected answer. Fuel is that of the CHP units and the heat plants, with"
        " the plants' levies; the aggregator does not pay it.",
    )
    difference = (books[SPOT].cost - books[DESIGNED].cost) * books[SPOT].hours
    caption = "What the designed price has saved so far, against the spot price passed on."
    with page.figure(caption) as axes:
        axes.plot(difference.cumsum(), color=COLOURS[DESIGNED])
        axes.axhline(0, color="black", linewidth=0.5)
        axes.set(ylabel="Saving (EUR)", xlabel=f"Time ({ZONE})")


def show_week(study: cosim.Study, books: dict[str, pd.DataFrame]) -> None:
    times = books[SPOT].index
    shown = np.asarray(times < times[0] + pd.Timedelta(days=5))
    caption = "The first scored days: each price, and what was bought and consumed under it."
    with study.page.figure(caption, 3, sharex=True) as (top, *lower):
        for axes, name in zip(lower, (SPOT, DESIGNED), strict=True):
            book = books[name][shown]
            top.step(book.index, 1000 * book.price, COLOURS[name], where="post", label=name)
            axes.fill_between(book.index, book.bought, step="post", color="0.8", label="Bought")
            axes.step(book.index, book.consumed, COLOURS[name], where="post", label="Consumed")
            axes.set(ylabel="Power (kW)", title=name)
            axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        top.set(ylabel="Price (EUR/MWh)")
        top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        lower[-1].set(xlabel=f"Time ({ZONE})")
