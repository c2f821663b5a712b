import json
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import fmpy
import pytest

from cosim import fmi
from cosim.scenario.shipped import shipped_folder

TANK = """
from pathlib import Path
from pythonfmu import Boolean, Fmi2Causality as C, Fmi2Slave, Fmi2Variability as V, Integer, Real, String

RATE = {rate}

class Tank(Fmi2Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.inflow, self.level, self.area, self.steps, self.open, self.label, self.letters = 0, 0, 1, 0, True, "", 0
        self.register_variable(Real("inflow", causality=C.input))
        self.register_variable(Boolean("open", causality=C.input, variability=V.discrete))
        self.register_variable(Real("area", causality=C.parameter, variability=V.fixed))
        self.register_variable(String("label", causality=C.parameter, variability=V.fixed))
        self.register_variable(Real("level", causality=C.output))
        self.register_variable(Integer("steps", causality=C.local, variability=V.discrete))
        self.register_variable(Integer("letters", causality=C.local, variability=V.discrete))

    def exit_initialization_mode(self):
        self.letters = len(self.label)
        if (file := Path(self.resources, "level.txt")).exists():
            self.level = float(file.read_text())
            file.write_text("-1000")  # an instance that shared this folder would read it

    def do_step(self, time, step):
        if self.inflow < 0:
            raise ValueError("the pump runs backwards")
        self.level += RATE * self.open * self.inflow * step / self.area
        self.steps += 1
        return True
"""


@pytest.fixture(scope="session")
def house(tmp_path_factory):
    return fmi.build(shipped_folder("fmus") / "heat_pump_house.py", tmp_path_factory.mktemp("house") / "house.fmu")


@pytest.fixture
def tank(tmp_path):
    """Build an integrator: d level / dt = rate * inflow / area. `edit` changes the dict of its files."""

    def build(rate=1, edit=lambda files: None):
        folder = tempfile.mkdtemp(dir=tmp_path)
        source = tmp_path / folder / "tank.py"
        source.write_text(TANK.format(rate=rate))
        path = fmi.build(source, source.with_suffix(".fmu"))
        with zipfile.ZipFile(path) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        edit(files)
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return path

    return build


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder in which instances unpack."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def run():
    """Run one `fmu` component, named f."""
    import cosim

    def run(path, steps=4, step=10, start="2017-01-09", series=None, **keys):
        time = {"start": start, "duration": f"{steps * step} s", "step": f"{step} s"}
        components = {"f": {"type": "fmu", "path": str(path), **keys}}
        scenario = {"version": 1, "name": "test", "time": time, "series": series or {}, "components": components}
        return cosim.run(scenario, report=False)

    return run


FAULTS = "none segfault abort hang exit warn refuse_long spoil_long stop_halfway refuse_all fortran warn_silently"
PARAMETER, OUTPUT = 'causality="parameter" variability="fixed"', 'causality="output"'
PROBE_VARIABLES = {  # in the order of probe.c: the attributes of the variable, and of its type
    "u": ('causality="input"', 'start="0"'),
    "energy": (OUTPUT, ""),
    "rate": ("", 'derivative="2"'),
    "pulse": ("", 'unit="W"'),
    "stair": ("", ""),
    "fault": (PARAMETER, 'start="0"'),
    "from": (PARAMETER, 'start="0"'),
    "gain": ('causality="parameter" variability="tunable"', 'start="1"'),
    "pulses": (PARAMETER, 'start="0"'),
    "reports": ("", ""),
    "pid": ("", ""),
    "echo": ("", ""),
}
PROBE_2 = """<fmiModelDescription fmiVersion="2.0" modelName="probe" guid="probe" numberOfEventIndicators="1">
<ModelExchange modelIdentifier="probe"/><CoSimulation modelIdentifier="probe" {flags}/>
<UnitDefinitions>{units}</UnitDefinitions>
<TypeDefinitions><SimpleType name="Gear"><Enumeration><Item name="low" value="1"/><Item name="high" value="4"/>
</Enumeration></SimpleType></TypeDefinitions><DefaultExperiment {experiment}/><ModelVariables>{variables}
<ScalarVariable name="gear" valueReference="12" causality="parameter" variability="tunable">
<Enumeration declaredType="Gear" start="1"/></ScalarVariable></ModelVariables>
<ModelStructure><Derivatives><Unknown index="3"/></Derivatives></ModelStructure></fmiModelDescription>"""
PROBE_3 = """<fmiModelDescription fmiVersion="3.0" modelName="probe" instantiationToken="probe">
<CoSimulation modelIdentifier="probe" {flags}/><ModelVariables>{variables}</ModelVariables>
<ModelStructure/></fmiModelDescription>"""


@pytest.fixture(scope="session")
def fault():
    """The number of one of probe.c's faults."""
    return FAULTS.split().index


@pytest.fixture(scope="session")
def probe(tmp_path_factory):
    """Build probe.c into an FMU. `extra` adds attributes to the types of its variables."""
    if not shutil.which("cc") or (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("needs a C compiler, on Linux on x86-64")
    folder = tmp_path_factory.mktemp("probe")

    def library(name, source, *options):
        (folder / "source.c").write_text(source)
        command = ["cc", "-shared", "-fPIC", "-w", "source.c", f"-Wl,-soname,{name}", *options, "-o", name]
        subprocess.run(command, cwd=folder, check=True)
        return (folder / name).read_bytes()

    @cache
    def binaries(version, kind):
        source = Path(__file__).with_name("probe.c").read_text()
        header = next(Path(fmpy.__file__).parent.rglob(f"fmi{version}Functions.h")).read_text()
        unused = {name for name in re.findall(r"#define (fmi\d[A-Z]\w+) ", header) if f"{name}(" not in source}
        source += "".join(f"int {name}() {{ return 0; }}\n" for name in unused)
        files, options = {}, [f"-DFMI{version}", "-lm", "-lpthread"]
        if kind == "helper":
            files["libhelper.so"] = library("libhelper.so", "double helper_energy;")
            options += ["-DHELPER", "libhelper.so"]
        if kind == "fortran":  # this one is linked to, and then left out
            (folder / "versions").write_text("GFORTRAN_7 { global: *; };")
            library("libgfortran.so.4", "void _gfortran_st_write() {}", "-Wl,--version-script=versions")
            options += ["-DNEEDS_FORTRAN", "libgfortran.so.4"]
        return files | {"probe.so": library("probe.so", source, *options)}

    def build(version=2, kind="plain", flags=None, units="", experiment="", extra=None):
        flags = {"canHandleVariableCommunicationStepSize": "true"} | (flags or {})
        variables = ""
        for reference, (name, (own, typed)) in enumerate(PROBE_VARIABLES.items()):
            head = f'name="{name}" valueReference="{reference}" {own}'
            typed += " " + (extra or {}).get(name, "")
            in_fmi2 = f"<ScalarVariable {head}><Real {typed}/></ScalarVariable>"
            variables += in_fmi2 if version == 2 else f"<Float64 {head} {typed}/>"
        written = " ".join(f'{key}="{value}"' for key, value in flags.items())
        template, place = (PROBE_2, "linux64") if version == 2 else (PROBE_3, "x86_64-linux")
        path = Path(tempfile.mkdtemp(dir=folder), "probe.fmu")
        with zipfile.ZipFile(path, "w") as archive:
            description = template.format(flags=written, units=units, experiment=experiment, variables=variables)
            archive.writestr("modelDescription.xml", description)
            archive.mkdir("resources")
            for name, content in binaries(version, kind).items():
                archive.writestr(f"binaries/{place}/{name}", content)
        return path

    return build


@pytest.fixture
def notes():
    """The warnings that are stored with some results, as one text."""
    return lambda results: "\n".join(json.loads(results.attributes["warnings"]))
