version: 1
name: homes
description: A street of 200 homes with heat pump, PV, battery and car. What does a capacity charge do to its peak?
time: {start: 2017-01-01, duration: 365d, step: 15min, zone: Europe/Copenhagen}
seed: 1

# With --data, the files in data.yaml replace the price and the weather. Loads, cars and tariffs are synthetic.
series:
  spot: {example: price, forecast: day_ahead}
  charges: {constant: 120 EUR/MWh}
  retail: {sum: [spot, charges]}
  outdoor: {example: temperature}
  sun: {example: irradiance}
  appliances: {example: household_load}

components:
  houses:
    type: building
    count: 200
    heat_loss: {uniform: [120 W/K, 220 W/K]}
    heat_capacity: {uniform: [20 MJ/K, 45 MJ/K]}
    design_temperature: -12 degC
    inputs: {outdoor_temperature: outdoor}
  cars:
    type: ev
    count: 200
  batteries:
    type: battery
    count: 200
    capacity: {choice: [7 kWh, 10 kWh, 13.5 kWh]}
  roofs:
    type: pv
    count: 200
    latitude: 47.6   # where the weather is from
    longitude: 7.6
    peak_power: {uniform: [3 kW, 8 kW]}
    azimuth: {uniform: [110, 250]}
    inputs: {irradiance: sun, outdoor_temperature: outdoor}
  sites:
    type: site
    count: 200
    devices: [houses, cars, batteries, roofs]
    capacity_charge: 5 EUR/kW
    control: {type: empc, horizon: 24h, resolution: 2h, replan: 1h}
    inputs: {load: appliances, price: retail, sell_price: spot}

flexibility:
  penalty: retail
  demand: [sites.power]
  bill: [sites.bill]
  baseline: {set: {sites.control.peak_weight: 0}}   # the same homes, which pay the charge but ignore it

record: [{sum: houses.power}, {sum: houses.discomfort}, {sum: cars.power}, {sum: cars.unmet_energy}, {sum: batteries.power}]

report:
  - title: Who draws the power
    caption: The street's sums while each site plans for the capacity charge.
    plot: {Heat pumps: houses.power, Cars: cars.power, Batteries: batteries.power}
