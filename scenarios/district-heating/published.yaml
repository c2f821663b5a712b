paper: Dominković et al., Implementing flexibility into energy planning models, Applied Energy 260, 2020
figures:
  saving_percent_basic: 0.4
  saving_percent_ele_dh: 1.5
  saving_percent_cap_ext: 5.4

  # Table 5, in MW, and in MWh for the store. The other scenarios' capacities are inputs.
  capacity_north_chp_cap_ext: 156.15
  capacity_north_boiler_cap_ext: 170.5
  capacity_north_electric_boiler_cap_ext: 47.7
  capacity_north_heat_pump_cap_ext: 53.7
  capacity_south_chp_cap_ext: 160
  capacity_south_boiler_cap_ext: 146.3
  capacity_south_electric_boiler_cap_ext: 76.1
  capacity_south_heat_pump_cap_ext: 93.6
  capacity_south_store_cap_ext: 4023
  capacity_north_chp_cap_ext_flexible: 156.15
  capacity_north_boiler_cap_ext_flexible: 169
  capacity_north_electric_boiler_cap_ext_flexible: 46.4
  capacity_north_heat_pump_cap_ext_flexible: 53.7
  capacity_south_chp_cap_ext_flexible: 160
  capacity_south_boiler_cap_ext_flexible: 146.3
  capacity_south_electric_boiler_cap_ext_flexible: 76
  capacity_south_heat_pump_cap_ext_flexible: 93.6
  capacity_south_store_cap_ext_flexible: 3923

  # Table 6, in GWh.
  heat_chp_basic: 881
  heat_boiler_basic: 905
  heat_chp_basic_flexible: 893
  heat_boiler_basic_flexible: 893
  heat_chp_ele_dh: 696
  heat_boiler_ele_dh: 136
  heat_electric_boiler_ele_dh: 8.3
  heat_heat_pump_ele_dh: 946
  heat_chp_ele_dh_flexible: 699
  heat_boiler_ele_dh_flexible: 113
  heat_electric_boiler_ele_dh_flexible: 8.4
  heat_heat_pump_ele_dh_flexible: 966
  heat_chp_cap_ext: 963
  heat_boiler_cap_ext: 236
  heat_electric_boiler_cap_ext: 3
  heat_heat_pump_cap_ext: 584
  heat_chp_cap_ext_flexible: 994
  heat_boiler_cap_ext_flexible: 212
  heat_electric_boiler_cap_ext_flexible: 3
  heat_heat_pump_cap_ext_flexible: 576

  # Table 7, in million EUR. Its other columns are sums of these.
  cost_basic: 96.9
  capital_north_basic: 18.6
  operation_north_basic: 49.1
  sales_north_basic: 19.7
  capital_south_basic: 32.7
  operation_south_basic: 109.6
  sales_south_basic: 93.4
  cost_basic_flexible: 96.6
  capital_north_basic_flexible: 18.6
  operation_north_basic_flexible: 49.2
  sales_north_basic_flexible: 19.8
  capital_south_basic_flexible: 32.7
  operation_south_basic_flexible: 110.0
  sales_south_basic_flexible: 94.1
  cost_ele_dh: 78.5
  capital_north_ele_dh: 12.0
  operation_north_ele_dh: 36.4
  sales_north_ele_dh: 16.6
  capital_south_ele_dh: 38.9
  operation_south_ele_dh: 88.5
  sales_south_ele_dh: 80.8
  cost_ele_dh_flexible: 77.4
  capital_north_ele_dh_flexible: 12.0
  operation_north_ele_dh_flexible: 35.6
  sales_north_ele_dh_flexible: 16.6
  capital_south_ele_dh_flexible: 38.9
  operation_south_ele_dh_flexible: 88.6
  sales_south_ele_dh_flexible: 81.2
  cost_cap_ext: 57.5
  capital_north_cap_ext: 23.8
  operation_north_cap_ext: 74.5
  sales_north_cap_ext: 78.7
  capital_south_cap_ext: 27.0
  operation_south_cap_ext: 87.5
  sales_south_cap_ext: 76.7
  cost_cap_ext_flexible: 54.4
  capital_north_cap_ext_flexible: 23.8
  operation_north_cap_ext_flexible: 77.4
  sales_north_cap_ext_flexible: 84.6
  capital_south_cap_ext_flexible: 27.0
  operation_south_cap_ext_flexible: 87.5
  sales_south_cap_ext_flexible: 76.7

  # Tables 5 to 7 again, beside the runs with lean accounts.
  lean_cost_basic: 96.9
  lean_cost_ele_dh: 78.5
  lean_cost_cap_ext: 57.5
  lean_heat_chp_basic: 881
  lean_heat_chp_ele_dh: 696
  lean_heat_chp_cap_ext: 963
  lean_capacity_north_chp_cap_ext: 156.15
  lean_capacity_south_store_cap_ext: 4023
  lean_capacity_south_store_cap_ext_fixed_power: 4023

  # Table 7's savings again, beside one pass at the chosen gains.
  chosen_gain_percent_basic: 0.4
  chosen_gain_percent_ele_dh: 1.5
  chosen_gain_percent_cap_ext: 5.4

  # Cap_Ext in Table 7, and the peak load, beside the run with Table 5's plants.
  table_5_chosen_gain_north: 3.0
  table_5_chosen_gain_percent: 5.4
  table_5_cost_north: 19.7
  table_5_cost_south: 37.8
  table_5_peak: 1057
