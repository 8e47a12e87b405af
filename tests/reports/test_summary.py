from tests.support import desk


def test_a_green_verdict_does_not_hide_a_broken_rule(cli, tmp_path):
    frame = desk(250, 3).assign(RTPL=desk(250, 4)["loss"])
    frame.to_csv(tmp_path / "a.csv", index=False)
    out = cli("check", tmp_path / "a.csv").out
    assert "The verdict is green. There are other warnings." in out and "(Spearman) is red" in out
