paper: ASHRAE Standard 140-2023. Each figure is the mean of its six reference programs.
figures:
  heating_600: 4.21
  heating_640: 2.61
  heating_900: 1.63
  heating_940: 1.11
  cooling_600: 5.86
  cooling_640: 5.64
  cooling_900: 2.47
  cooling_940: 2.4
  peak_heating_600: 3.18
  peak_heating_640: 4.37
  peak_heating_900: 2.59
  peak_heating_940: 3.38
  peak_cooling_600: 6.02
  peak_cooling_640: 5.97
  peak_cooling_900: 2.97
  peak_cooling_940: 2.99
  max_temperature_600ff: 64.6
  max_temperature_900ff: 44.6
  min_temperature_600ff: -12.7
  min_temperature_900ff: 1.2
  mean_temperature_600ff: 25.2
  mean_temperature_900ff: 25.2
