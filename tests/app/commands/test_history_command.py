"""`throughzero history`, and `throughzero book --history`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pricing
from app.commands import progress

CLEAN = (
    "date,symbol,price\n2020-04-17,CLK20,18.27\n2020-04-17,CLM20,25.03\n"
    "2020-04-20,CLK20,-37.63\n2020-04-20,CLM20,20.43\n"
)
BOOK = "book positions.csv --market settlements.csv --history history.csv"


@pytest.mark.parametrize("name", ["new.csv", "new.parquet"])
def test_days_give_one_history_in_any_order_and_a_repeat_changes_nothing(samples, printed, name):
    printed(f"history settlements-next-day.csv --output {name}")
    printed(f"history settlements.csv --output {name}")
    before = (samples / name).read_bytes()
    printed("market settlements.csv --output saved.json")
    assert "Added 0 rows" in printed(f"history saved.json settlements-next-day.csv --output {name}")
    assert (samples / name).read_bytes() == before

    two_days = (samples / "settlements.csv").read_text()
    two_days += (samples / "settlements-next-day.csv").read_text().split("\n", 2)[2]
    (samples / "both.csv").write_text(two_days)
    printed(f"history both.csv --output whole-{name}")
    assert (samples / f"whole-{name}").read_bytes() == before
    table = pricing.read_history(samples / name).columns()
    smiles = pricing.market_smiles("saved.json", "LOH27")
    assert table["put_10"][table["symbol"] == "LOH27"][0] == pytest.approx(smiles.put_10[0], 1e-6)


@pytest.mark.parametrize(
    "text",
    [
        (
            "Crude, daily\n\nTrade Date;Ticker;Close;Settle\n20.04.2020;CLK0 Comdty;1;-37,63\n"
            "20.04.2020;clm0;1;20,43\n\n17.04.2020;CLK0 Comdty;1;18,27\n17.04.2020;CLM0;1;25,03\n"
            "Source: made up\n"
        ),
        (
            "Date\tCLK0^2\tNYMEX:CLM2020 Settle\tCLN20\n04/17/2020\t18.27\t25.03\t\n"
            "04/20/2020\t(37.63)\t20.43\t#N/A\n"
        ),
        (
            "Date,Product,Contract month,Settle\n2020-04-17,CL,May 20,18.27\n"
            "2020-04-17,CL,Jun 20,25.03\n2020-04-20,CL,May 20,-37.63\n2020-04-20,CL,Jun 20,20.43\n"
        ),
    ],
)
def test_a_vendors_table_gives_what_a_clean_one_does(samples, printed, text):
    for name, contents in (("clean", CLEAN), ("vendor", text)):
        (samples / f"{name}.txt").write_text(contents)
        printed(f"history {name}.txt --output {name}.csv")
    assert (samples / "vendor.csv").read_text() == (samples / "clean.csv").read_text()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            "date,symbol,price\n2026-12-21,CLG27,61\n",
            "CLG27 on 2026-12-21 has two prices, 60.1 and 61; --replace",
        ),
        ("date,symbol,price\n2026-12-22,NGG27,36.5\n", "NGG27 on 2026-12-22 has 36.5, after 3.65"),
        ("date,symbol,price\n2026-12-22,CLG27,sixty\n", "line 2: price must be a number"),
        ("date,symbol,price\n2026-12-22,CLG27,60\nsoon,CLH27,60\n", "line 3: date must be a date"),
        ("date,symbol,price\n2026-12-22,CLG27,60\n2026-12-22 CLH27 60\n", "line 3"),
        ("Date,CL1,CL2\n2026-12-22,60,59\n", "continuous series"),
    ],
)
def test_a_failure_leaves_the_history_whole(samples, refusal, text, complaint):
    before = (samples / "history.csv").read_bytes()
    (samples / "bad.csv").write_text(text)
    assert complaint in refusal("history bad.csv")
    assert (samples / "history.csv").read_bytes() == before


def test_a_days_futures_and_options_may_be_in_two_files(samples, printed):
    title, header, *lines = (samples / "settlements.csv").read_text().splitlines()
    for name, own in (("futures", lines[:6]), ("options", lines[6:])):
        (samples / f"{name}.csv").write_text("\n".join([title, header, *own]))
    printed("history options.csv futures.csv --output two.csv")
    printed("history settlements.csv --output one.csv")
    assert (samples / "two.csv").read_text() == (samples / "one.csv").read_text()


def test_a_misspelt_contract_in_a_heading_is_reported(samples, printed):
    (samples / "wide.csv").write_text("Date,CLK20,CLM2O\n2020-04-20,-37.63,20.43\n")
    assert "are left out: CLM2O" in printed("history wide.csv --output new.csv")


def test_two_writers_at_once_lose_no_rows(tmp_path):
    def save(month):
        pricing.save_history(
            {"date": "2026-12-21", "symbol": f"CL{month}28", "price": 60}, tmp_path / "h.csv"
        )

    with ThreadPoolExecutor(6) as writers:
        list(writers.map(save, "FGHJKM"))
    assert len(pricing.read_history(tmp_path / "h.csv").symbol) == 6


def test_a_correction_replaces_its_row_and_the_title_stays(samples, printed):
    before = (samples / "history.csv").read_text()
    (samples / "fix.csv").write_text("date,symbol,price\n2026-12-21,CLG27,61\n")
    printed("history fix.csv --replace")
    assert (samples / "history.csv").read_text() == before.replace(
        "12-21,CLG27,60.1,", "12-21,CLG27,61.0,"
    )


def test_another_table_is_never_written_over(samples, refusal):
    (samples / "mine.csv").write_text(CLEAN.replace("price\n", "price,note\n"))
    (samples / "noted.csv").write_text(
        (samples / "history.csv").read_text() + "20 April was checked\n"
    )
    for name in ("mine.csv", "noted.csv", "positions.csv"):
        assert "left as it is" in refusal(f"history settlements.csv --output {name}")


def test_a_gap_is_saved_with_a_warning_since_later_files_may_fill_it(samples, printed):
    (samples / "late.csv").write_text("date,symbol,price\n2026-12-30,CLG27,61\n")
    assert "CL has no day between 2026-12-21 and 2026-12-30" in printed("history late.csv")


def test_the_books_figure_is_the_routes_and_its_backtest_is_drawn(samples, printed, result, client):
    report = result(f"{BOOK} --backtest-days 5 --confidence 97.5%")
    market = result("market settlements.csv")["market"]
    table = pricing.read_history("history.csv").columns()
    history = {
        name: np.where(column != column, None, column).tolist() for name, column in table.items()
    }
    history["date"] = table["date"].astype(str).tolist()
    request = {"positions": report["positions"], "market": market, "history": history}
    reply = client.post(
        "/v1/book/value-at-risk", json=request | {"backtest_days": 5, "confidence": 0.975}
    ).json()
    assert reply["backtest"]["value_at_risk"] == pytest.approx(
        report["value_at_risk"]["backtest"]["value_at_risk"]
    )
    text = printed(f"{BOOK} --backtest-days 5 --confidence 97.5% --plot risk.html --csv risk.xlsx")
    assert f"Value at risk {reply['value_at_risk']:,.0f}" in text
    assert "Backtest of today" in (samples / "risk.html").read_text()


def test_the_bar_fills_as_the_days_are_done():
    said = [progress._status.task for _ in progress.bar(["a", "b"], "Fitting")]
    assert said == [
        "[--------------------] 1 of 2: Fitting a",
        "[##########----------] 2 of 2: Fitting b",
    ]
