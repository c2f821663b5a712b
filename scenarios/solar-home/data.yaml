# The real series. Each file is relative to the folder that --data names.
load:
  file: homes/ausgrid_solarhome_2011-2012.csv
  column: GC
  unit: kW
  zone: UTC+10:00
  publisher: Ausgrid
  source: the GitHub repository pierre-haessig/solarhome-control-bench
pv:
  file: homes/ausgrid_solarhome_2011-2012.csv
  column: GG
  scale: 3.846153846153846   # from 1.04 kW of panels to 4 kW
  unit: kW
  zone: UTC+10:00
  publisher: Ausgrid
  source: the GitHub repository pierre-haessig/solarhome-control-bench
