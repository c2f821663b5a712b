version: 1
name: smart-district
description: An aggregator buys a district's power a day ahead, and designs the price that makes the district use it.
time: {start: 2017-01-01, duration: 28d, step: 1h, zone: Europe/Copenhagen}
seed: 1

# With --data, the files in data.yaml replace these examples.
series:
  spot: {example: price, forecast: day_ahead}
  up: {example: price}     # the examples have no regulating prices, so the spot price stands in
  down: {example: price}
  outdoor: {example: temperature}
  sun: {example: irradiance}
  water: {example: water_demand}
  block_heat: {example: household_load, scale: 5}

components:
  # Buying and pricing
  market:
    type: market
    inputs: {bids: aggregator.bids, spot_price: spot, up_price: up, down_price: down}
  aggregator:
    type: aggregator
    bidding: {type: flexi, hourly_share: 0.7, long_share: 0.2}
    inputs:
      baseline: designer.baseline
      bought: market.bought
      spot_price: market.price
      up_price: market.up_price
      down_price: market.down_price
      retail_price: 35 EUR/MWh
      demand: &systems
        - homes.power
        - fmu_homes.power
        - towers.power
        - heat_plants.power
        - batteries.power
        - chp.power
        - tanks.power
        - pool_pumps.power
        - air_conditioners.power
        - water_heaters.power
  designer:
    type: inverse_designer
    function:   # set by trial on the example data; `cosim fit nonlinear` makes one from measurements
      min_power: 0 kW
      max_power: 380 kW
      capacity: 2 h
      eagerness: 3
      alpha: [0, 0.4, -0.4, 1]
      min_price: 15 EUR/MWh
      max_price: 45 EUR/MWh
      anticipation: {decay: 0.8, indifference: 6 EUR/MWh}
    inputs: {target: market.bought, last_demand: aggregator.last_demand, reference: market.price}

  # Buildings
  homes:
    type: building
    count: 60
    heat_loss: {uniform: [120 W/K, 220 W/K]}
    heat_capacity: {uniform: [20 MJ/K, 45 MJ/K]}
    solar_aperture: {uniform: [1 m^2, 2.5 m^2]}
    radiator_power: 10 kW
    radiator_capacity: 450 kJ/K
    initial_radiator_temperature: 30 degC
    max_power: 3 kW
    source: air
    control: {type: empc}
    inputs: &weather {price: designer.price, outdoor_temperature: outdoor, irradiance: sun}
  fmu_homes:
    type: fmu_building
    count: 2
    max_power: 3 kW
    parameters: {therm_cond_G: 170 W/K, heat_capa_C: 30 MJ/K, Q_flow_nominal: 10 kW}
    control: {type: empc}
    inputs: *weather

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

flexibility: {penalty: market.price, demand: *systems}

report:
  - title: Bought against consumed energy
    caption: The designed price draws consumption towards what was bought. The rest is imbalance, as is all of the first day.
    plot: {Bought a day ahead: market.bought, Consumed: aggregator.consumed}
  - title: The market's price and the designed one
    caption: Only the designed price reaches the devices. The index bills them at the market's.
    plot: {Market: market.price, Designed: designer.price}
  - title: Settlement of energy
    caption: What was bought, with the imbalance, equals what the systems drew.
    totals: {Bought a day ahead: market.sold, Imbalance: aggregator.imbalance}
    against:
      Buildings: [homes.power, fmu_homes.power]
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
