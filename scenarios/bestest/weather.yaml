# The weather of the cases. study.py adds the rooms, and --data replaces each series by Denver's.
version: 1
time: {start: 2017-12-18, duration: 379d, step: 1h}   # two weeks to warm up, and a year
series:
  outdoor: {example: temperature}
  horizontal: {example: irradiance}
