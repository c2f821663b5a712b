"""A day-ahead market: orders, an aggregator's bids, uniform-price clearing, and the settlement of
imbalances.

Prices and quantities may have any units that match, such as EUR/MWh and MWh. An "hour" is a trading
period, counted from 0 at the start of the delivery day.
"""

from cosim.market.auction import clear
from cosim.market.bidding import Bids, choose_bids, fit_bids, split_baseline
from cosim.market.orders import Clearing, Order
from cosim.market.outlook import expected_premium, spot_outlooks
from cosim.market.price_taker import take_prices
from cosim.market.settlement import Settlement, regulating_price, settle

__all__ = [
    "Bids",
    "Clearing",
    "Order",
    "Settlement",
    "choose_bids",
    "clear",
    "expected_premium",
    "fit_bids",
    "regulating_price",
    "settle",
    "split_baseline",
    "spot_outlooks",
    "take_prices",
]
