"""Run a simulation study by its name."""

import pandas as pd

from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.studies.calibration import CALIBRATION, calibration
from tailcheck.studies.design import Design
from tailcheck.studies.simulation import Progress, Study

# Those that are not a grid of a paper's cells.
OWN_DESIGNS = {CALIBRATION: calibration}


def run_study(design: Design, progress: Progress) -> pd.DataFrame:
    if design.study in OWN_DESIGNS:
        return OWN_DESIGNS[design.study](design, progress)
    return Study(design, NullCache()).run(progress)
