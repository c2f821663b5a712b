"""The E-MPC of an FMU house. Its other controllers are those of `building`."""

import cosim
from cosim import DeviceView, Setpoint, parameter
from cosim_models.shared.house_controls import Planning

EXPERIMENT_HOURS = 240


class Empc(cosim.Empc):
    """Economic model predictive control, on a model identified from an experiment on a copy of the
    FMU.
    """

    class Parameters(Planning):
        experiment: float = parameter(
            f"{EXPERIMENT_HOURS // 24}d", "h", "Length of that experiment.", ge=72, le=2400
        )

    needs = ("price", "outdoor_temperature")

    def act(self, index: int, device: DeviceView) -> Setpoint:
        model = device.planning_model(self.stages, margin=self.parameters.margin)
        price = device.forecast("price", self.stages)
        return model.setpoint(model.first_charge(price))
