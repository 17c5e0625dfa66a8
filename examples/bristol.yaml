# Reads the Bristol Water field-lab files (bradleywjenks/bayesian-wq-calibration). Each row has a
# minimum, a mean and a maximum, so the file can't say by itself which is the reading.
files:
  - match: "*-wq.csv"
    site_column: bwfl_id
    value_column: mean
