"""Runs in DAPPER's own environment: prints the CPU seconds of one LETKF run, without its truth."""

import time

import dapper.da_methods
import dapper.tools.progressbar
from dapper.mods.Lorenz96.sakov2008 import HMM

dapper.tools.progressbar.disable_progbar = True
HMM.tseq.Ko = 499
truth, observations = HMM.simulate()
assert len(observations) == 500
start = time.process_time()
dapper.da_methods.LETKF(N=7, infl=1.04, loc_rad=4).assimilate(HMM, truth, observations)
print(time.process_time() - start)
