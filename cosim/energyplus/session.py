"""EnergyPlus in this process, which must be a worker: it may crash, and keeps global state."""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any

_RUN_PERIOD = 3  # the kind of simulation that is neither sizing nor a design day


@cache
def load_api() -> Any:
    from pyenergyplus.api import EnergyPlusAPI

    return EnergyPlusAPI()


class Session:
    """One state of EnergyPlus, with a folder for its files.

    Attributes:
        data, runtime: the two halves of its API, whose functions take `state`.
    """

    def __init__(self, text: str, weather: Path) -> None:
        api = load_api()
        self.data = api.exchange
        self.runtime = api.runtime
        self.state = api.state_manager.new_state()
        self.folder = Path(tempfile.mkdtemp(prefix="energyplus-"))  # the keeper deletes it
        self._weather = weather
        (self.folder / "in.idf").write_text(text, "utf-8")
        self.runtime.set_console_output_status(self.state, False)

    def run(self) -> bool:
        """Run to the end, and say whether that went well."""
        arguments = ["-d", self.folder, "-w", self._weather, self.folder / "in.idf"]
        return bool(self.runtime.run_energyplus(self.state, list(map(str, arguments))) == 0)

    def stop(self) -> None:
        self.runtime.stop_simulation(self.state)

    def in_run_period(self) -> bool:
        """Say whether sizing is over. The run period begins with days of warm-up."""
        is_ready = self.data.api_data_fully_ready(self.state)
        return bool(is_ready and self.data.kind_of_sim(self.state) == _RUN_PERIOD)

    def meter(self, name: str) -> int:
        """Return a meter's handle, or -1."""
        handle = self.data.get_meter_handle(self.state, name)
        if handle < 0:  # the API takes its first meter, whose handle is 0, for a missing one
            points = self.data.get_api_data(self.state)
            first = next((point.key for point in points if point.what == "OutputMeter"), "")
            return 0 if first.lower() == name.lower() else -1
        return int(handle)
