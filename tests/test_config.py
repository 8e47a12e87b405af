import pytest

from tailcheck.config import load_config
from tailcheck.errors import InputError

VALID = (
    '[factors]\nX = { source = "sample", name = "sp500" }\n[books.a]\nkind = "index"\n'
    'factor = "X"\n'
)


@pytest.mark.parametrize(
    "text, message",
    [
        (VALID + "blok_years = 2", "books.a: unknown key 'blok_years'; did you mean 'block_years'"),
        (VALID + "[forcast]", "did you mean 'forecast'"),
        (VALID + 'models = ["garch_t"]', "did you mean 'garch-t'"),
        (VALID + "window = 3", "books.a.window"),
        (VALID + "start = 20040101", "is not a date"),
        (VALID + "options.ewma = { decai = 0.9 }\nmodels = ['ewma']", "did you mean 'decay'"),
        (VALID + '[schedule]\ncron = "daily"', "not a cron line"),
        (VALID + '[schedule]\ntimezone = "Europe/Zurih"', "Europe/Zurich"),
        (VALID.replace('"index"', '"indx"'), "did you mean 'index'"),
        (VALID.replace('factor = "X"', 'factor = "Y"'), "unknown factor 'Y'"),
        (VALID + "window =", "not valid TOML"),
        ("", "'books' is missing"),
    ],
)
def test_a_mistake_names_its_place_and_remedy(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=f"a.toml: .*{message}"):
        load_config(tmp_path / "a.toml")


def test_a_models_options_win_over_its_books_and_those_over_the_defaults(tmp_path):
    own = (
        'models = ["hs", "ewma"]\nwindow = 300\noptions.hs = { window = 250 }\n[forecast]\n'
        "window = 900\nrefit_every = 5"
    )
    (tmp_path / "a.toml").write_text(VALID + own)
    config = load_config(tmp_path / "a.toml")
    assert [(p.window, p.refit_every) for p in config.models_of(config.books["a"])] == [
        (250, 5),
        (300, 5),
    ]
    assert config.project.database == tmp_path / "tailcheck.duckdb"
