# The real series. Each file is relative to the folder that --data names.
price:
  file: prices/ember_Croatia_hourly.csv
  column: Price (EUR/MWhe)
  unit: EUR/MWh
  publisher: Ember
  source: Ember's European wholesale electricity price data (hourly, Croatia)
  note: Croatia's prices of 2018 stand in for those of 2017.
heat_load:
  file: heat/flensburg_2014-2016.csv
  column: Overall heat load in MW
  unit: MW
  zone: UTC+01:00
  year: 2015
  keep_weekdays: true
  publisher: Stadtwerke Flensburg
  source: Stadtwerke Flensburg's district heating network data; a copy is in the GitHub repository JulianGeis/forecasting_heatload
  note: Flensburg's measured load of 2015, scaled to 1.79 TWh, stands in for Zagreb's, which is unpublished.
other_heat_load:
  file: heat/flensburg_2014-2016.csv
  column: Overall heat load in MW
  unit: MW
  zone: UTC+01:00
  year: 2014
  keep_weekdays: true
  publisher: Stadtwerke Flensburg
  source: Stadtwerke Flensburg's district heating network data; a copy is in the GitHub repository JulianGeis/forecasting_heatload
  note: The load of 2014 serves only to choose the gains.
