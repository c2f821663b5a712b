"""EnergyPlus, through its Python API: reading an IDF, listing what it offers, and stepping it."""

from cosim.energyplus.buildings import Buildings, Period
from cosim.energyplus.case import Actuator, Command, Exchange, Reading, Variable
from cosim.energyplus.catalogue import Catalogue, catalogue
from cosim.energyplus.files import WeatherHeader, example_files, read_weather_header
from cosim.energyplus.idf import Idf, read_idf
from cosim.energyplus.zones import LEAST_GAP

__all__ = [
    "LEAST_GAP",
    "Actuator",
    "Buildings",
    "Catalogue",
    "Command",
    "Exchange",
    "Idf",
    "Period",
    "Reading",
    "Variable",
    "WeatherHeader",
    "catalogue",
    "example_files",
    "read_idf",
    "read_weather_header",
]
