"""Percent of 10,000 fresh samples that the verdict rejects, beside Kupiec's and Nass's tests."""

from tailcheck.studies.design import Design
from tailcheck.studies.simulation import Study

TESTS = ["verdict", "kupiec_99", "nass_8"]
TRUTHS = ["normal", "t5", "t3", "st3", "clustered"]

rows = Study(Design(study="size-power", truth=TRUTHS, n=[250, 500, 1000], test=TESTS)).run()
print(
    rows.pivot(index="truth", columns=["n", "test"], values="percent")
    .sort_index(axis=1)
    .loc[TRUTHS]
    .round(1)
    .to_string()
)
