"""The fleet that the benchmarks simulate: homes with air-source heat pumps under hourly E-MPC, 24
hours ahead.
"""

from typing import Any


def homes(count: int, hours: int) -> dict[str, Any]:
    return {
        "time": {"start": "2017-01-09", "duration": f"{hours}h", "step": "1h"},
        "series": {"spot": {"example": "price"}, "outdoor": {"example": "temperature"}},
        "components": {
            "homes": {
                "type": "building",
                "count": count,
                "heat_loss": {"uniform": ["120 W/K", "220 W/K"]},
                "heat_capacity": {"uniform": ["20 MJ/K", "45 MJ/K"]},
                "internal_gains": "300 W",
                "radiator_power": "10 kW",
                "radiator_capacity": "450 kJ/K",
                "initial_radiator_temperature": "30 degC",
                "max_power": "3 kW",
                "source": "air",
                "control": {"type": "empc", "horizon": "24h"},
                "inputs": {"price": "spot", "outdoor_temperature": "outdoor"},
            }
        },
    }
