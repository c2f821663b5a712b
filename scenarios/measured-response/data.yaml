# The real trials. Each file is relative to the folder that --data names.
quebec:
  file: trials/lcpr_dataset_english.csv.zip
  publisher: Hydro-Québec (Pallage et al. 2024), CC BY-NC 4.0
  source: dataset/lcpr_dataset_english.csv.zip in the GitHub repository jupall/lcpr-data
london:
  file: trials/lcl_Data_features.xlsx
  publisher: Low Carbon London (UK Power Networks), aggregated by groupoasys
  source: Data_features.xlsx in the GitHub repository groupoasys/Data_Low_Carbon_London
  note: its demand is not on the rows of its dates. The study aligns them.
