# The real series. Each file is relative to the folder that --data names.
spot:
  file: prices/elspot-prices_2017_hourly_eur.csv
  column: DK1
  unit: EUR/MWh
  zone: Europe/Copenhagen
  publisher: Nord Pool
  source: Nord Pool's historical market data (Elspot prices 2017, hourly, EUR); a copy is in the GitHub repository jmontalvo94/31761_Electricity_Markets
outdoor:
  file: weather/Basel_Fixed.mos
  column: temperature
  publisher: Energym
  source: the GitHub repository bsl546/energym
  note: Basel's weather stands in for Denmark's in 2017.
sun:
  file: weather/Basel_Fixed.mos
  column: ghi
  publisher: Energym
  source: the GitHub repository bsl546/energym
