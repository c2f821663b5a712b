"""The component types that come with cosim. Each file or folder in a group is a type of its name.

| Group       | Holds |
|---|---|
| `devices`   | Physics that takes a set-point, with any controller |
| `consumers` | Demand that is given by a flexibility function |
| `designers` | Price designers |
| `parties`   | The market, and those who trade, meter and manage |
| `grid`      | Feeders, their prices, and district heating |
| `outside`   | FMUs and other mosaik simulators |

`shared` has what several types are built from, and `appliances` links the appliances to offers.
"""

from cosim_models import _old_paths

__getattr__ = _old_paths.install()
