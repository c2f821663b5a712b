# The real logs. Each file is relative to the folder that --data names.
flexhouse:
  file: buildings/flexhouse_inputPRBS1.csv
  publisher: Bacher and Madsen 2011, Technical University of Denmark
  source: data/inputPRBS1.csv in the GitHub repository Nilavro/BSSPy
armadillo:
  file: buildings/armadillo_data_H2.csv
  publisher: LOCIE, through pySIP
  source: data/armadillo/armadillo_data_H2.csv in the GitHub repository locie/pySIP
