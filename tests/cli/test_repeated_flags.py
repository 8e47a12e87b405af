"""No flag of any command is dropped because it was given twice."""

import pytest

from tests.compatibility import interface
from tests.support import desk

SINGLE = [
    name.split(" / ")
    for name, facts in interface.commands().items()
    if " / --" in name and not (facts["repeats"] or facts["switch"])
]


def test_every_flag_that_takes_one_value_refuses_two(cli):
    assert len(SINGLE) > 80
    for command, flag in SINGLE:
        result = cli(command, flag, "1", f"{flag}=2")
        assert (result.status, result.out) == (2, ""), (command, flag)
        assert f"{flag} is given 2 times" in result.err


@pytest.mark.parametrize("flags", [("--seed", 1, "--seed=1"), ("--tests", "binomial_975")])
def test_the_same_value_again_and_a_flag_that_repeats_are_taken(cli, tmp_path, flags):
    desk(250).to_csv(tmp_path / "a.csv", index=False)
    assert cli("check", tmp_path / "a.csv", "--tests", "binomial_99", *flags).status == 0
