version: 1
name: tariffs
description: 1,000 homes with heat pumps, under E-MPC and thermostats. The stock and the tariffs are made up.
time: {start: 2023-01-01 01:00, end: 2024-01-01, step: 1h, zone: Europe/Berlin}
series:
  # With --data, the files in data.yaml replace these four examples.
  spot: {example: price, forecast: day_ahead}
  outdoor: {example: temperature, forecast: {error: 1.3 K}}
  sun: {example: irradiance, forecast: {error: 50 W/m^2}}
  co2: {example: co2}
  flat: {constant: 95 EUR/MWh}
  time_of_use: {daily: {00:00: 70 EUR/MWh, 06:00: 110 EUR/MWh, 22:00: 70 EUR/MWh}, weekend: 80 EUR/MWh}
  network: {daily: {00:00: 30 EUR/MWh, 06:00: 90 EUR/MWh, 17:00: 150 EUR/MWh, 21:00: 90 EUR/MWh}}
  retail: {sum: [spot, network, 50 EUR/MWh], scale: 1.19}   # taxes and levies, then VAT
  tariff: {sum: [retail]}
components:
  homes:
    type: building
    members: {file: stock.csv, id: name, weight: dwellings}
    source: air
    heater: certified
    design_temperature: -12 degC
    control: {type: empc, horizon: 24h}
    inputs: {price: tariff, outdoor_temperature: outdoor, irradiance: sun}
flexibility:
  penalty: tariff
  demand: [homes.power]
  emissions: co2
  baseline: {name: thermostats, set: {homes.control: {type: rule, setpoint: 20.2 degC}}}
