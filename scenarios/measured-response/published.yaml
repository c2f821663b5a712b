paper: >-
  None has these figures. The functions are those of Junker et al., Applied Energy 225, 2018 and 275, 2020. The second
  paper's error is 0.43 of its baseline's, on simulated water towers.
figures: {}
