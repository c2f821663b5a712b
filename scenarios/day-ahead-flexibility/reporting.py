"""The study's rows and its verdict."""

from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import pandas as pd

import cosim
from cosim.flexibility.offers import Offer

from .computing import BLOCKS, DIRECTIONS, MINUTES, Cases, Risk
from .plots import draw_lines, in_blocks, plot_large_fleet, plot_missing, plot_offers, plot_risk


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
