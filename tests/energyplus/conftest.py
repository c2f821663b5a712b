import pytest

import cosim

CHICAGO = "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3"
SHED = """
Timestep, 4;
Building, Shed, 0, City, 0.04, 0.4, MinimalShadowing, 25, 1;
SimulationControl, No, No, No, Yes, No;
SizingPeriod:DesignDay, Cold, 1, 21, WinterDesignDay, -20, 0, , , Wetbulb, -20, , , , , 99000, 4, 270;
RunPeriod, Year, 1, 1, , 12, 31, , Sunday, No, No, No, Yes, Yes;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
Material,
  Brick,   !- Name
  Rough,   !- Roughness
  0.1,     !- Thickness {m}
  0.8, 1800, 900;
Construction, Wall, Brick;
Zone, Room, 0, 0, 0, 0, 1, 1, 3, 75, 25;
BuildingSurface:Detailed, Roof, Roof, Wall, Room, , Outdoors, , NoSun, NoWind, 0, 4, 0,5,3, 0,0,3, 5,0,3, 5,5,3;
BuildingSurface:Detailed, Floor, Floor, Wall, Room, , Adiabatic, , NoSun, NoWind, 0, 4, 5,5,0, 5,0,0, 0,0,0, 0,5,0;
ScheduleTypeLimits, Any;
Schedule:Constant, Dual, Any, 4;
Schedule:Constant, Heat, Any, 20;
Schedule:Constant, Cool, Any, 26;
Schedule:Compact, Mornings, Any, Through: 12/31, For: Weekdays, Until: 9:00, 0, Until: 10:00, 1, Until: 24:00, 0,
  For: AllOtherDays, Until: 24:00, 0;
Lights, Lamp, Room, Mornings, LightingLevel,
  400;     !- Lighting Level {W}
ZoneControl:Thermostat, Thermostat, Room, Dual, ThermostatSetpoint:DualSetpoint, Band;
ThermostatSetpoint:DualSetpoint, Band, Heat, Cool;
ZoneHVAC:EquipmentConnections, Room, Equipment, Inlet, , Air, Return;
ZoneHVAC:EquipmentList, Equipment, SequentialLoad, ZoneHVAC:Baseboard:Convective:Electric, Heater, 1, 1;
ZoneHVAC:Baseboard:Convective:Electric, Heater, , HeatingDesignCapacity, 20000, , , 1;
"""


@pytest.fixture(autouse=True)
def _needs_energyplus():
    pytest.importorskip("pyenergyplus", reason="needs the extra `energyplus`")


@pytest.fixture(scope="session")
def shed(tmp_path_factory):
    """One room with an electric heater, and a lamp of 400 W that is on from 9 to 10 on weekdays."""
    path = tmp_path_factory.mktemp("idf") / "shed.idf"
    path.write_text(SHED)
    return path


@pytest.fixture
def scenario(shed):
    def write(start="2017-01-20", duration="1d", step="1h", zone="America/Chicago", series=None, **keys):
        building = {"type": "energyplus", "path": str(shed), "weather": CHICAGO, **keys}
        time = {"start": start, "duration": duration, "step": step, "zone": zone}
        return {"version": 1, "name": "test", "time": time, "series": series or {}, "components": {"b": building}}

    return write


@pytest.fixture
def run(scenario):
    return lambda **keys: cosim.run(scenario(**keys), report=False, fuse=True)
