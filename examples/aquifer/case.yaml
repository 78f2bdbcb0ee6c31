# Groundwater from wells. `python prepare.py` writes ensemble.nc and wells.csv.

model:
  file: model.py
  name: model
  options: {cells: 24}

time:
  interval: 10 days         # the start is the date in ensemble.nc

observations:
  file: wells.csv
  columns: {station: well}
  error: 5                  # in cm, as the readings are
  withheld: [W05, W10, W15, W20]

emulation:                  # `mfenkf emulate` learns a surrogate from so many runs of the model
  runs: 480
  forcing: forcing          # the function in model.py that tells it the rain

tuning:                     # there is no filter here: `mfenkf tune` chooses it
  budget: 3
  surrogates:
    - {kind: emulator}
    - {kind: model, options: {cells: 12}}
  costs: [0.04, 0.2]        # stated, so that the choice does not hang on a timer; the network costs less

forecast:
  cycles: 6

executor:
  kind: serial              # or threads, processes, dask: none changes a number
