# A river's flow. run.py copies this file, and fills in what depends on the record.

model:
  file: model.py
  name: model

time:
  interval: 1 day
  end: $last_analysis       # the days after it are forecast

observations:
  file: flow.csv
  relative_error: 0.05      # the gauge's
  error: 0.001              # mm a day: the least, for a dry river

tuning:                     # there is no filter and no noise here: `mfenkf tune` chooses them
  budget: 100
  end: $last_tuned
  leads: 5
  versions:
    r10 s0.7 o2: {rain: 0.1, stores: 0.007, offset: 0.02}
    r10 s1 o4: {rain: 0.1, stores: 0.01, offset: 0.04}
    r10 s1.5 o3: {rain: 0.1, stores: 0.015, offset: 0.03}
    r10 s2 o6: {rain: 0.1, stores: 0.02, offset: 0.06}
    r10 s3 o4: {rain: 0.1, stores: 0.03, offset: 0.04}
    r10 s3 o8: {rain: 0.1, stores: 0.03, offset: 0.08}
    r20 s0.7 o2: {rain: 0.2, stores: 0.007, offset: 0.02}
    r20 s1 o4: {rain: 0.2, stores: 0.01, offset: 0.04}
    r20 s1.5 o3: {rain: 0.2, stores: 0.015, offset: 0.03}
    r20 s2 o6: {rain: 0.2, stores: 0.02, offset: 0.06}
    r20 s3 o4: {rain: 0.2, stores: 0.03, offset: 0.04}
    r20 s3 o8: {rain: 0.2, stores: 0.03, offset: 0.08}

hindcast:
  leads: 5
  spinup: $tuned_days       # so it scores only the years that the tuning never saw

forecast:
  cycles: 10
  thresholds: {flow: $flood}  # passed on one day in twenty
