"""The cost of clearing a day as blocks are added, relative to the same hourly orders alone."""

import time

import numpy as np

from cosim.market import Order, clear


def book(blocks: int, seed: int = 0) -> list[Order]:
    """A synthetic day: 50 bids and 50 offers in each hour, and blocks priced near the market."""
    rng, orders = np.random.default_rng(seed), []
    for hour in range(24):
        for number in range(50):
            demand = rng.uniform(10, 60) * (1 + 0.3 * np.sin(hour * np.pi / 12))
            limit = 3000 if number < 25 else round(rng.uniform(0, 100), 2)
            orders.append(
                Order(f"b{hour}-{number}", "hourly", "buy", hour, limit, round(demand, 1))
            )
            offer = round(rng.uniform(-10, 90), 2), round(rng.uniform(20, 80), 1)
            orders.append(Order(f"s{hour}-{number}", "hourly", "sell", hour, *offer))
    for number in range(blocks):
        first, last = sorted(rng.choice(24, 2, replace=False).tolist())
        kinds = {
            "block": {},
            "curtailable": {"min_ratio": 0.5},
            "linked": {"parent": f"k{number - 2}"},
        }
        kind, more = [*kinds.items(), ("flexi", {"duration": (last - first + 1) // 2})][number % 4]
        side, limit, quantity = (
            rng.choice(["buy", "sell"]),
            round(rng.uniform(30, 60), 2),
            round(rng.uniform(5, 80), 1),
        )
        orders.append(
            Order(f"k{number}", kind, str(side), first, limit, quantity, last_hour=last, **more)
        )
    return orders


def timed(orders: list[Order]) -> tuple[float, float]:
    """Return the CPU seconds, and the gap as a share of the welfare."""
    start = time.process_time()
    result = clear(orders)
    return time.process_time() - start, result.gap / result.welfare


if __name__ == "__main__":
    alone = min(timed(book(0))[0] for _ in range(3))
    print(f"2,400 hourly orders: {alone:.3f} CPU seconds")
    for count, books in ((8, 3), (24, 3), (60, 1)):
        seconds, gaps = zip(*(timed(book(count, seed)) for seed in range(books)), strict=True)
        print(
            f"with {count} blocks: up to {max(seconds) / alone:.0f} times that; largest gap"
            f" {max(gaps):.1e}"
        )
