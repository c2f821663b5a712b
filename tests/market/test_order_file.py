import json
from pathlib import Path

import pytest

from cosim import InputError
from cosim.order_file import clear

HEADER = "id,type,side,hour,price,quantity"
BOOK = f"""{HEADER},last_hour,duration,min_ratio,parent
town1,hourly,buy,1,100,50,,,,
town2,hourly,buy,2,100,80,,,,
gas1,hourly,sell,1,40,100,,,,
gas2,hourly,sell,2,60,100,,,,
coal,block,sell,1,30,10,,,,
coal,block,sell,2,30,20,,,,
more,linked,sell,1,45,5,2,,,coal
hydro,curtailable,sell,1,55,10,2,,0.5,
pump,flexi,buy,1,90,4,2,1,,
"""


def write(text, name="orders.csv"):
    Path(name).write_text(text, "utf-8")
    return name


def test_the_command_prints_the_contract(cli):
    rows = "007,hourly,sell,0,10,30\nb,hourly,sell,0,10,10\nc,hourly,buy,0,50,20\nd,hourly,buy,5,9,1\n"
    done = cli("clear", write(f"{HEADER}\n{rows}"), "--json")
    printed = json.loads(done.stdout)
    assert (printed["prices"], printed["volumes"]) == ({"0": 10, "5": 9}, {"0": 20, "5": 0})
    assert (printed["accepted"], printed["welfare"]) == ({"007": 15, "b": 5, "c": 20, "d": 0}, 800)


def test_every_type_of_order_is_read():
    summary = clear(write(BOOK)).summary()
    assert summary["prices"] == {"1": 40, "2": 60}
    assert {name: summary["trades"].get(name) for name in ("coal", "more", "hydro", "pump")} == {
        "coal": {"1": 10, "2": 20},
        "more": {"1": 5, "2": 5},
        "hydro": None,
        "pump": {"1": 4},
    }
    assert summary["welfare"] == 130 * 100 + 4 * 90 - 30 * 30 - 10 * 45 - 39 * 40 - 55 * 60


def test_a_price_taker_trades_at_the_prices_of_a_file():
    cleared = clear(write(BOOK), write("hour;price\n1;70,5\n2;50\n", "prices.csv"))
    assert cleared.hours["price"].tolist() == [70.5, 50]
    assert cleared.orders["accepted"][["hydro", "gas2"]].tolist() == [20, 0]
    assert cleared.summary()["trades"]["pump"] == {"2": 4}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,type,side,hour,price\na,hourly,buy,0,1\n", "no column 'quantity'"),
        (f"{HEADER}\na,hourly,buy,0,1,1\nb,hourly,sel,0,1,1\n", "orders.csv:3: .*Did you mean 'sell'"),
        (f"{HEADER}\na,hourly,buy,0,1,1\nb,hourly,sell,0,,1\n", "orders.csv:3: the order has no price"),
        (f"{HEADER}\na,hourly,buy,0,1,1\nb,hourly,sell,0,cheap,1\n", "orders.csv:3: column 'price'"),
        (
            f"{HEADER}\na,hourly,buy,0,cheap,1\nb,hourly,sell,0,1,1\nc,hourly,sell,0,1,1\n",
            "orders.csv:2: column 'price'",
        ),
        (f"{HEADER}\na,hourly,buy,0,1,1\nb,hourly,sell,0,1,1\nc,hourly,sell\n", "orders.csv:4"),
        (f"{HEADER}\na,hourly,buy,0,1,1\na,hourly,buy,1,1,1\n", "orders.csv:3: the id 'a'"),
        (f"{HEADER}\na,block,buy,0,1,1\na,block,buy,1,2,1\n", "differ only"),
        (f"{HEADER},end\na,block,buy,0,1,1,5\n", "no last_hour"),
        (f"{HEADER},parent\na,linked,buy,0,1,1,b\n", "orders.csv: order 'a'"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, words):
    with pytest.raises(InputError, match=words):
        clear(write(text))
