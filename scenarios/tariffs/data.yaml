# The real series, all of Germany in 2023. Each file is relative to the folder that --data names.
spot:
  file: prices/dayahead_hourly_2022-2024.csv
  column: DE
  unit: EUR/MWh
  publisher: Energinet
  source: Energinet's Energi Data Service, through the GitHub repository CodeReaper/powercast-data
outdoor:
  file: weather/dwd_10min_2023_Aachen.csv
  column: temperature
  unit: degC
  zone: UTC
  publisher: Deutscher Wetterdienst, as processed by HiSim
  source: the GitHub repository FZJ-IEK3-VSA/HiSim
sun:
  file: weather/dwd_10min_2023_Aachen.csv
  column: global_irradiance
  unit: W/m^2
  zone: UTC
  publisher: Deutscher Wetterdienst, as processed by HiSim
  source: the GitHub repository FZJ-IEK3-VSA/HiSim
co2:
  file: power/emaps_DE_2023_hourly.csv
  column: Carbon Intensity gCO₂eq/kWh (direct)
  unit: g/kWh
  publisher: Electricity Maps
  source: the GitHub repository westkath/ichnos
