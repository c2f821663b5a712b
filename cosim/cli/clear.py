import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli._shared import option, print_table


def command(
    orders: Annotated[
        Path, typer.Argument(help="A table with the columns id,type,side,hour,price,quantity.")
    ],
    prices: Annotated[
        Path | None, typer.Option(help="A table of hour,price: trade at these, as a price taker.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark, if 1,234 could be either.")
    ] = None,
    max_nodes: Annotated[
        int | None, typer.Option(min=0, help="Limits the search among blocks. Default: 200.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print prices, volumes, accepted and welfare.")
    ] = False,
    sheet: Annotated[str | None, option("The sheet of the orders, if there are several.")] = None,
    header: Annotated[
        int | None, option("The line on which the orders' header ends.", "LINE")
    ] = None,
    separator: Annotated[str | None, option("A character, or tab or space.")] = None,
    encoding: Annotated[str | None, option("The code page, such as cp1250.")] = None,
) -> None:
    """Clear a day-ahead auction of hourly, block, linked, curtailable and flexi orders.

    Beyond hourly orders, add the columns last_hour, parent (linked), min_ratio (curtailable) and
    duration (flexi).
    """
    from cosim.market.auction import MAX_NODES
    from cosim.order_file import clear

    cleared = clear(
        orders,
        prices,
        decimal=decimal,
        max_nodes=MAX_NODES if max_nodes is None else max_nodes,
        sheet=sheet,
        header=header,
        separator=separator,
        encoding=encoding,
    )
    print(f"Read {len(cleared.orders)} orders: {'; '.join(cleared.notes)}.", file=sys.stderr)
    if cleared.gap:
        print(
            f"Warning: a longer search might add up to {cleared.gap:.4g} to the welfare. Raise"
            " --max-nodes.",
            file=sys.stderr,
        )
    if as_json:
        print(json.dumps(cleared.summary(), indent=2, allow_nan=False))
        return
    for frame in (cleared.hours, cleared.orders):
        shown = frame.map(
            lambda cell: (
                cell if isinstance(cell, str) else f"{cell:.10g}" if cell == cell else "none"
            )
        )
        print_table(shown.reset_index().rename(columns=str.capitalize))
    print(f"Welfare: {cleared.welfare:.10g}")
