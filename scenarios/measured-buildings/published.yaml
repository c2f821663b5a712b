paper: >-
  Bacher and Madsen, Identifying suitable models for the heat dynamics of buildings, Energy and Buildings 43, 2011, for
  FlexHouse, as others cite it. The examples of pySIP, for ARMADILLO. Both use the whole log.
figures:
  flexhouse_heat_loss: 186
  armadillo_heat_loss: 51
