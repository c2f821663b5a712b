"""Junker et al. 2020: learn how water towers answer to price, buy for them, and steer them."""

import pandas as pd

import cosim

from .computing import (
    REGULATED_YEAR,
    TRIAL_DAYS,
    Towers,
    identify,
    market_prices,
    nine_day_trials,
    trade,
)
from .reporting import report_fit, report_trading, show_fit, show_trading


def main(study: cosim.Study) -> None:
    settings = study.settings(year=REGULATED_YEAR, scored_days=184, variants=True)
    if not TRIAL_DAYS <= settings.scored_days <= 184:
        raise cosim.InputError(f"`scored_days` must be from {TRIAL_DAYS} to 184, the year's end.")
    prices, is_stand_in = market_prices(study, settings.year)
    towers = Towers(study, settings.year, prices)
    identified = identify(towers)
    books = trade(towers, identified.fit, settings.scored_days, settings.variants)
    total = pd.DataFrame({name: book.sum() for name, book in books.items()}).T
    trials = nine_day_trials(books)

    if is_stand_in:
        study.page.note(
            f"These prices have no regulating prices. Those of {REGULATED_YEAR} stand in, at the"
            " same distance from spot, scaled to this price level."
        )
    report_fit(study, identified)
    report_trading(study, total, trials)
    show_trading(study, books, total, trials)
    show_fit(study, identified)
