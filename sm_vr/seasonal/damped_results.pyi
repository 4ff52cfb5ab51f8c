# A released import path, for type checkers. At run time sm_vr/aliases.py resolves it.
from sm_vr.seasonal.damped.results import DampedSeasonalResults as DampedSeasonalResults
