"""Runs in DAPPER's own environment: prints the CPU seconds of one EnKF run, without its truth."""

import time

import dapper.da_methods
import dapper.tools.progressbar
from dapper.mods.Lorenz96.sakov2008 import HMM

dapper.tools.progressbar.disable_progbar = True
HMM.tseq.Ko = 1099
truth, observations = HMM.simulate()
assert len(observations) == 1100
start = time.process_time()
dapper.da_methods.EnKF("PertObs", N=32, infl=1.07).assimilate(HMM, truth, observations)
print(time.process_time() - start)
