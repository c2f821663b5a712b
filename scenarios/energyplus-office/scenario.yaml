version: 1
name: energyplus-office
description: A small office in EnergyPlus is pre-cooled before the dear afternoon hours of a made-up tariff.
time: {start: 2017-07-10, duration: 14d, step: 1h, zone: America/Chicago}

series:
  tariff: {daily: {"00:00": 0.10 USD/kWh, "14:00": 0.30 USD/kWh, "19:00": 0.10 USD/kWh}}

components:
  office:
    type: energyplus
    path: RefBldgSmallOfficeNew2004_Chicago
    weather: USA_IL_Chicago-OHare.Intl.AP.725300_TMY3
    control: {type: empc, horizon: 24h}
    max_shift: 2 K   # so it is cooled to 22 degC at most, where the IDF asks for 24
    inputs: {price: tariff}

flexibility: {penalty: tariff, demand: [office.power]}
