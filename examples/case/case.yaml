# `mfenkf assimilate` runs this case, and `mfenkf forecast` goes on from its analysis.
# With your own model, run `mfenkf tune` first: it chooses the filter, and writes case.tuned.yaml.
# Paths are relative to this file.

model:
  file: model.py
  name: model               # a function in that file, which returns a BlackBox, Program or Model
  options: {points: 128}    # its arguments

ensemble:
  file: ensemble.nc         # the model's fields over a dimension `member`, at time.start
  members: 6                # for the full model; the next ones go to the surrogates

time:
  start: 2030-01-01 00:00   # a date, or a number; null: the date in the ensemble's file.
                            # In UTC, unless it has an offset, as 2030-01-01 01:00+01:00
  interval: 6h              # one cycle of the model: a number, or such as 1 day, 1 month
  window: null              # how far from a cycle an observation may lie; null: any distance
  end: null                 # null: the last observation

observations:
  file: observations.csv    # or NetCDF
  error: null               # the standard deviation where a row has none, in the file's unit;
                            # or one for each variable
  relative_error: null      # or a share of the value, as 0.1; error is then its floor
  stations: null            # a file of coordinates, for a table with a column for each station
  columns: {}               # our names to yours, as {time: Datum, temperature: SST}
  missing: []               # marks of a missing value, as [-999]
  dayfirst: null            # whether 03/04/2030 is in April, if the file leaves it open
  decimal: null             # "." or ",", if the file leaves it open
  units: null               # where the file states none, or wrong ones, as {temperature: K}
  zone: null                # of the file's times, not of start; as Europe/Oslo; null: UTC
  flags: null               # the quality flags to keep, as [1, 2]
  withheld: []              # stations to score but not to assimilate, as [S3]
  background_check: null    # reject what lies so many standard deviations from the forecast, as 5

filter:                     # also takes the other keys of `filter` in the workflow's config
  base: mfenkf              # or enkf, letkf
  alpha: adaptive           # inflation; or a fixed factor, as 1.02
  update: deterministic     # or perturbed
  radius: 120               # of the localization, in the grid's units; null: none
  control_weight: 0.9
  surrogates:               # finest first; kind: model, pod, learned_pod or autoencoder
    - {kind: model, options: {points: 32}, n_u: 30}

tuning:                     # for `mfenkf tune`, which tries each of the filter's surrogates
  budget: 12                # what a cycle may cost, in runs of the model
  costs: null               # of each surrogate, in those runs, as [0.1]; null: measured

forecast:
  cycles: 10

executor:
  kind: serial              # or threads, processes, dask
  workers: null             # null: one for each core

lag: 0                      # also smooth each cycle with the observations of so many more
replace_failed: 0           # members that may crash, hang or return nonsense in a cycle
seed: 0
