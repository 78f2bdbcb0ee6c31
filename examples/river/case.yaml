# A river's flow. run.py copies this file, and fills in what depends on the record.

model:
  file: model.py
  name: model

time:
  interval: 1 day
  end: $last_analysis       # the days after it are forecast

observations:
  file: flow.csv
  relative_error: 0.07      # the gauge's
  error: 0.001              # mm a day: the least, for a dry river

tuning:                     # there is no filter and no noise here: `mfenkf tune` chooses them
  budget: 100
  end: $last_tuned
  leads: 5
  versions:
    r15 s1.5 o2: {rain: 0.15, stores: 0.015, offset: 0.02}
    r15 s1.5 o4: {rain: 0.15, stores: 0.015, offset: 0.04}
    r15 s1.5 o7: {rain: 0.15, stores: 0.015, offset: 0.07}
    r15 s3 o2: {rain: 0.15, stores: 0.03, offset: 0.02}
    r15 s3 o4: {rain: 0.15, stores: 0.03, offset: 0.04}
    r15 s3 o7: {rain: 0.15, stores: 0.03, offset: 0.07}
    r15 s5 o4: {rain: 0.15, stores: 0.05, offset: 0.04}
    r15 s5 o12: {rain: 0.15, stores: 0.05, offset: 0.12}
    r30 s1.5 o2: {rain: 0.3, stores: 0.015, offset: 0.02}
    r30 s1.5 o4: {rain: 0.3, stores: 0.015, offset: 0.04}
    r30 s3 o4: {rain: 0.3, stores: 0.03, offset: 0.04}
    r30 s3 o7: {rain: 0.3, stores: 0.03, offset: 0.07}

hindcast:
  leads: 5
  spinup: $tuned_days       # so it scores only the years that the tuning never saw

forecast:
  cycles: 10
  thresholds: {flow: $flood}  # passed on one day in twenty
