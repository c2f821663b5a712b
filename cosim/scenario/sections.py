"""Checking the plots and tables that a scenario adds to its report."""

from cosim import units
from cosim.errors import InputError
from cosim.scenario.document import Document
from cosim.scenario.schema import ReportSection
from cosim.scenario.wiring import Signals


def check_sections(
    sections: list[ReportSection], signals: Signals, document: Document
) -> list[str]:
    """Return the series and ports that the sections show."""
    shown = []
    for i, section in enumerate(sections):
        if not (section.plot or section.totals):
            document.report(
                ("report", i), "give `plot` or `totals`, such as plot: {Homes: homes.power}."
            )
        first: dict[bool, str] = {}
        for kind, lines in (
            ("plot", section.plot),
            ("totals", section.totals),
            ("against", section.against),
        ):
            for label, names in lines.items():
                with document.at("report", i, kind, label):
                    if not names:
                        raise InputError("name a series or a port.")
                    for name in names:
                        link, unit = signals.find(name)
                        if kind != "plot" and link.state:
                            raise InputError(
                                f"'{name}' is a state, which has no total. Name a flow, or plot it."
                            )
                        if not units.compatible(
                            unit, common := first.setdefault(kind == "plot", unit)
                        ):
                            raise InputError(
                                f"'{name}' is in {unit}, not {common}. Give it a section of its"
                                " own."
                            )
                        shown.append(name)
    return shown
