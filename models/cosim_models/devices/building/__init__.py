"""A house with a heat pump.

| Module | Holds |
|---|---|
| `device`, `parameters`, `sizing`, `controls` | What a scenario sees |
| `physics`, `plain`, `plain_step` | The house without options, written for large fleets |
| `planner`, `first_move`, `lanes` | Its E-MPC, and the vector code under both |
| `detailed` | The house with any option |
"""

from cosim_models.devices.building.device import Building

__all__ = ["Building"]
