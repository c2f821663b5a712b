# The real data. The files are relative to the folder that --data names.
outdoor:
  file: weather/Denver_TMY3.epw
  column: temperature
  publisher: NREL
  source: the GitHub repository ibpsa/modelica-ibpsa
horizontal:
  file: weather/Denver_TMY3.epw
  column: ghi
  publisher: NREL
  source: the GitHub repository ibpsa/modelica-ibpsa
direct:
  file: weather/Denver_TMY3.epw
  column: dni
  publisher: NREL
  source: the GitHub repository ibpsa/modelica-ibpsa
diffuse:
  file: weather/Denver_TMY3.epw
  column: dhi
  publisher: NREL
  source: the GitHub repository ibpsa/modelica-ibpsa
reference:
  file: standards/ASHRAE140_data.dat
  publisher: ASHRAE, through the Modelica Buildings library
  source: the GitHub repository lbl-srg/modelica-buildings
