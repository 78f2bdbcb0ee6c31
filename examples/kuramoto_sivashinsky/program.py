"""The solver as an outside program: python program.py INPUT.nc OUTPUT.nc"""

import shutil
import sys

import netCDF4
from solver import advance

source, target = sys.argv[1:]
shutil.copy(source, target)
with netCDF4.Dataset(target, "a") as file:
    file["u"][:] = advance(file["u"][:].filled())
