import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcheck.config import load_config
from tailcheck.errors import InputError
from tailcheck.settings.schedule import Schedule
from tailcheck.settings.validation import validate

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


def cron_field(*forms):
    return st.lists(st.sampled_from(forms), min_size=1, max_size=2).map(",".join)


@settings(max_examples=1500)
@given(
    cron_field("*", "1", "31", "30", "L", "LW", "L/2", "1-5", "*/2", "15W", "5-1", "0", "?"),
    cron_field("*", "2", "JUL", "feb", "4-6", "*/5", "13"),
    cron_field("*", "0", "7", "1-5", "5L", "FRIL", "L5", "5#2", "mon#1", "0-7", "SUN-SAT", "1/2"),
)
def test_a_cron_line_that_passes_is_one_that_prefect_can_run(day, month, weekday):
    from prefect._vendor.croniter import croniter
    from prefect.client.schemas.schedules import CronSchedule

    try:
        cron = validate(Schedule, {"cron": f"30 18 {day} {month} {weekday}"}, "schedule").cron
    except InputError:
        return
    assert croniter(CronSchedule(cron=cron).cron, 0).get_next() > 0
