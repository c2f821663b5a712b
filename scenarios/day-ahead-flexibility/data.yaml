# The real series. Each file is relative to the folder that --data names.
energy:
  file: prices/caiso_lmp_rt_15min_zones_2022Q2.csv
  column: NP-15 (Energy)
  unit: USD/MWh
  fill: linear
  publisher: US Energy Information Administration, from CAISO
  source: the EIA's wholesale market data for CAISO (15-minute real-time zonal prices, second quarter of 2022)
  note: the energy component of the real-time price; the paper has that of the hour-ahead process.
energy_2019:
  file: prices/LMP_node_HARBORG_7_N101_2019_treated.csv
  column: MW
  unit: USD/MWh
  fill: previous
  publisher: CAISO, edited by a third party
  source: CAISO's OASIS (day-ahead prices of 2019 at the node HARBORG_7_N101)
  note: hourly prices of 2019 stand in for February, August and November 2022.
regulation_up:
  file: prices/AS_CAISO_EXP_2019_treated.csv
  column: RU_CLR_PRC
  unit: USD/MWh
  time: [OPR_DT, OPR_HR]
  zone: America/Los_Angeles
  skipped_hour: drop
  fill: previous
  publisher: CAISO, edited by a third party
  source: CAISO's OASIS (day-ahead ancillary service clearing prices of 2019, region AS_CAISO_EXP)
  note: hourly prices of 2019 stand in for the 15-minute prices of 2022.
regulation_down:
  file: prices/AS_CAISO_EXP_2019_treated.csv
  column: RD_CLR_PRC
  unit: USD/MWh
  time: [OPR_DT, OPR_HR]
  zone: America/Los_Angeles
  skipped_hour: drop
  fill: previous
  publisher: CAISO, edited by a third party
  source: CAISO's OASIS (day-ahead ancillary service clearing prices of 2019, region AS_CAISO_EXP)
  note: hourly prices of 2019 stand in for the 15-minute prices of 2022.
outdoor:
  file: weather/San_Francisco_TMY3.epw
  column: temperature
  publisher: NREL
  source: the EnergyPlus weather files (San Francisco International Airport, TMY3); a copy is in the GitHub repository ibpsa/modelica-ibpsa
  note: a typical year stands in for NOAA's climate normals.
hot_water:
  file: heat/dhwcalc_200L_15min.txt
  unit: L/h
  start: 2022-01-01
  year: 2022
  step: 15min
  zone: UTC-08:00
  publisher: DHWcalc, through RWTH-EBC OpenDHW
  source: the GitHub repository RWTH-EBC/OpenDHW
  note: synthetic draws of 200 L a day stand in for those of the Load Profile Generator.
