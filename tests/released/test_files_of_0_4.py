"""The made-up files of 0.4.0 mean what they meant then. Never edit them.

That release wrote the market, the histories, the layout and the next day's positions. The
workbench's storage is tested with the browser, in tests/system.
"""

import json
import shutil
from pathlib import Path

import pytest

import pricing
from app.cli import main

FOLDER = Path(__file__).parent / "0.4.0"
BOOK = "book desk.csv --layout layout.toml --market market.json --json"


@pytest.fixture
def report(monkeypatch, capsys):
    def run(flags=""):
        assert main(f"{BOOK} {flags}".split()) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(FOLDER)
    return run


def test_the_layout_and_the_market_give_the_settlement_and_the_marked_price(report):
    found = report()
    assert found["value"]["positions"]["price"] == pytest.approx([0.55, 1.9417347, 60.1])
    assert found["accounts"]["name"] == ["Crude", "Hedges"]


def test_the_margin_file_gives_the_released_scan_risk(report):
    (crude,) = report("--margin margin.json")["margin"]["commodities"]
    assert crude["scan_risk"] == pytest.approx(74_118.68)


@pytest.mark.parametrize("history", ["history.csv", "history.parquet"])
def test_the_history_gives_the_released_value_at_risk(report, history):
    risk = report(f"--history {history} --confidence 0.95")["value_at_risk"]
    assert len(risk["scenarios"]["date"]) == 46
    assert risk["value_at_risk"] == pytest.approx(8_477.933)


@pytest.mark.parametrize("history", ["history.csv", "history.parquet"])
def test_the_history_can_be_extended(tmp_path, history):
    path = shutil.copy(FOLDER / history, tmp_path)
    rows = len(pricing.read_history(path).symbol)
    day = pricing.History(date="2026-12-22", symbol="CLG27", price=60.5)
    assert len(pricing.save_history(day, path).symbol) == rows + 1


def test_the_marks_file_gives_its_vols(monkeypatch, tmp_path):
    monkeypatch.chdir(FOLDER)
    marked = tmp_path / "marked.json"
    older = "../0.3.0/market.json"
    assert main(["mark", older, "--marks", "marks.csv", "--output", str(marked)]) == 0
    smile = pricing.market_smiles(pricing.load_market(marked), "LOH27")
    assert (smile.atm[0], smile.risk_reversal[0]) == pytest.approx((24, -0.5), abs=1e-3)


def test_the_next_days_positions_keep_their_accounts_and_costs():
    held = pricing.read_positions(FOLDER / "next-day.csv").positions
    assert list(held.account) == ["Crude", "Crude", "Hedges"]
    assert list(held.quantity) == [-20, 15, 5]
    assert list(held.trade_price) == [0.8, 1.1, 59.9]
