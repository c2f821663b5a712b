"""The house with any option: its physics, its planning models and its E-MPC.

| Module | Holds |
|---|---|
| `houses` | A fleet's constants, and the weather that it meets |
| `network` | The heat flows among emitter, air and envelope |
| `heat_pump`, `windows` | The COP; the sun through the glass |
| `loops` | A step of the plant, with the loops that run heater, cooler and tank within it |
| `stores` | The rooms and the tank, each as a `PlanningModel` |
| `planner`, `interior` | The E-MPC on the whole network, and its solver |
"""
