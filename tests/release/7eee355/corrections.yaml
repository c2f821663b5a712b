- why: The corrected index left out the warmth of a room with an air conditioner, and the heat in a CHP plant's tank.
  figures:
    smart-district:
      flexibility_index_corrected: 0.025326154960319834
    devices:
      flexibility_index_corrected: 0.06127142443749067
      components.air_conditioner_empc.flexibility_index_corrected: 0.11286633077839762
- why: A water tower's violation was its distance from the limits at each step's end, not the integral.
  figures:
    devices:
      components.water_tower_external.violations.level_violation: 10.019286068734328
      components.water_tower_external.baseline_violations.level_violation: 10.019286068734328
- why: >-
    `cosim fit` mistook the seasons, and a response that differs between rises and falls, for noise. It now takes a richer
    model where the data clearly needs one. `--plain` gives the released fit.
  figures: {}
