version: 1
name: smart-district
description: An aggregator buys a district's power a day ahead, and corrects the spot price so that the district uses it.
time: {start: 2017-01-01, duration: 28d, step: 1h, zone: Europe/Copenhagen}
seed: 1

# With --data, the files in data.yaml replace these examples.
series:
  spot: {example: price, forecast: day_ahead}
  up: {example: price, scale: 1.1}     # synthetic: about DK1's mean distance from spot in 2017
  down: {example: price, scale: 0.9}
  outdoor: {example: temperature, forecast: {error: 1.3 K}}
  sun: {example: irradiance, forecast: {error: 50 W/m^2}}
  water: {example: water_demand}
  block_heat: {example: household_load, scale: 5}

components:
  # Buying and pricing
  market:
    type: market
    inputs: {bids: aggregator.bids, spot_price: spot, up_price: up, down_price: down}
  aggregator:
    type: aggregator
    bidding: {type: advised}
    settlement: two-price
    opening_bid: &guess 160 kW   # a rough mean demand, for the first day
    inputs:
      advice: designer.bids
      baseline: designer.baseline
      bought: market.bought
      spot_price: market.price
      up_price: market.up_price
      down_price: market.down_price
      retail_price: 35 EUR/MWh
      demand: &systems
        - homes.power
        - towers.power
        - heat_plants.power
        - batteries.power
        - chp.power
        - tanks.power
        - pool_pumps.power
        - air_conditioners.power
        - water_heaters.power
  designer:
    type: learning_designer
    first_guess: *guess
    inputs:
      spot_price: market.price
      up_price: market.up_price
      down_price: market.down_price
      target: market.bought
      last_demand: aggregator.last_demand
      outdoor_temperature: outdoor
      irradiance: sun

  # Buildings
  homes:
    type: building
    count: 62
    heat_loss: {uniform: [120 W/K, 220 W/K]}
    heat_capacity: {uniform: [20 MJ/K, 45 MJ/K]}
    solar_aperture: {uniform: [1 m^2, 2.5 m^2]}
    radiator_power: 10 kW
    radiator_capacity: 450 kJ/K
    initial_radiator_temperature: 30 degC
    max_power: 3 kW
    source: air
    control: {type: empc}
    inputs: {price: designer.price, outdoor_temperature: outdoor, irradiance: sun}

  # Water
  towers:
    type: water_tower
    count: 3
    volume: [1400 m^3, 1750 m^3, 2200 m^3]
    friction_head: [12 m, 10 m, 8 m]
    control: {type: empc}
    inputs: {price: designer.price, demand: water}

  # District heating
  heat_grid:
    type: district_heating
    water_volume: 12 m^3
    max_heat: 250 kW
    heat_loss: 7 kW/K
    base_load: 30 kW
    inputs:
      outdoor_temperature: outdoor
      price: {from: heat_plants.next_heat_price, delay: 1, initial: 25 EUR/MWh}
  heat_plants:
    type: heat_plants
    size: 0.25
    inputs: {demand: heat_grid.heat, price: designer.price}

  # Batteries, CHP and tanks
  batteries:
    type: battery
    count: 10
    capacity: {choice: [7 kWh, 10 kWh, 13.5 kWh]}
    charge_efficiency: {uniform: [0.9, 0.96]}
    control: {type: empc}
    inputs: {price: designer.price}
  chp:
    type: chp
    count: 3
    outages: {}
    control: {type: empc}
    inputs: {price: designer.price, heat_demand: block_heat, tank_soc: chp_tanks.soc, tank_capacity: chp_tanks.capacity}
  chp_tanks:
    type: hot_water_tank
    count: 3
    capacity: 18 kWh
    heater_power: 0 kW
    inputs: {heat: chp.heat, heat_demand: block_heat}
  tanks:
    type: hot_water_tank
    count: 20
    draws: {}
    control: {type: empc}
    inputs: {price: designer.price}

  # Appliances
  pool_pumps:
    type: pool_pump
    count: 10
    control: {type: empc}
    inputs: {price: designer.price}
  air_conditioners:
    type: air_conditioner
    count: 10
    control: {type: empc}
    inputs: {price: designer.price, outdoor_temperature: outdoor}
  water_heaters:
    type: water_heater
    count: 10
    control: {type: empc}
    inputs: {price: designer.price}

flexibility: {penalty: market.price, demand: *systems, bill: [aggregator.cost]}

report:
  - title: Bought against consumed energy
    caption: The designed price draws consumption towards what was bought. The rest is imbalance. The designer learns in the first days.
    plot: {Bought a day ahead: market.bought, Consumed: aggregator.consumed}
  - title: The market's price and the designed one
    caption: Only the designed price reaches the devices.
    plot: {Market: market.price, Designed: designer.price}
  - title: Imbalance
    caption: Shortages and surpluses, added without their signs. `cosim reproduce smart-district` sets the spot price beside these two cases.
    totals: {Imbalance: aggregator.absolute_imbalance}
  - title: Settlement of energy
    caption: What was bought, with the imbalance, equals what the systems drew.
    totals: {Bought a day ahead: market.sold, Imbalance: aggregator.imbalance}
    against:
      Buildings: homes.power
      Water towers: towers.power
      District heating: heat_plants.power
      Batteries, CHP and tanks: [batteries.power, chp.power, tanks.power]
      Appliances: [pool_pumps.power, air_conditioners.power, water_heaters.power]
  - title: Settlement of money
    caption: What the aggregator pays equals what the others receive. Consumers pay it a fixed price.
    totals: {Paid by the aggregator: aggregator.cost}
    against: {Received by sellers a day ahead: market.sales, Received for balancing: aggregator.imbalance_cost}
  - title: The aggregator's margin
    caption: The difference is its margin, which flexibility raises above the baseline's.
    totals: {Paid by consumers: aggregator.revenue}
    against: {Day-ahead purchases: aggregator.spot_cost, Imbalance: aggregator.imbalance_cost}
