import cosim
from cosim.cli._shared import DataOption, ScenarioArgument, SetOption


def command(
    scenario: ScenarioArgument, overrides: SetOption = None, data: DataOption = None
) -> None:
    """List all of a scenario's mistakes, without running it."""
    valid = cosim.check(scenario, set=overrides or (), data=data)
    fleets = ", ".join(f"{part.name} ({part.count} x {part.type})" for part in valid.parts.values())
    print(f"'{valid.name}' is valid: {valid.clock.steps} steps of {valid.clock.step} s; {fleets}.")
