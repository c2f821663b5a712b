# The same towers and market, with a designer that learns in the run and corrects the spot price.
version: 1
extends: towers.yaml
description: An aggregator bids for three water towers' answer to the spot price, and corrects that price.

components:
  market:
    type: market
    inputs: {bids: aggregator.bids, spot_price: spot, up_price: up, down_price: down}

  designer:
    type: learning_designer
    first_guess: 80 kW
    inputs: {spot_price: market.price, target: market.bought, last_demand: aggregator.last_demand}

  towers:
    inputs: {price: designer.price}

  aggregator:
    type: aggregator
    bidding: {type: advised}
    settlement: one-price
    opening_bid: 80 kW
    inputs:
      advice: designer.bids
      baseline: designer.baseline
      demand: towers.power
      bought: market.bought
      spot_price: market.price
      up_price: market.up_price
      down_price: market.down_price
