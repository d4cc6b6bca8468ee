"""`throughzero smiles` and `throughzero mark`."""

import pytest


def test_a_marked_market_prints_its_marks_and_values_a_book(printed, result):
    text = printed("mark settlements.csv LOG27 --atm 40% --risk-reversal=-3% --output marked.json")
    assert "40.00%" in text.partition("After")[2]
    smile = result("smiles marked.json LOG27 --vol-model black")
    assert smile["atm"] + smile["risk_reversal"] == pytest.approx([0.4, -0.03])
    before, after = (
        result(f"book positions.csv --market {path}") for path in ("settlements.csv", "marked.json")
    )
    assert before["value"]["value"] != after["value"]["value"]


@pytest.mark.parametrize(
    "run",
    [
        "symbol,atm,risk_reversal\nLOG27,35%,-1.5%\nLOH27,33.5%,\n",
        "Broker's run\n\nContract;ATM %;25d RR %\nlog27;35;-1,5\n\nLOH7;33,5;\n",
    ],
)
def test_a_brokers_run_is_read_as_people_save_it(samples, printed, result, run):
    (samples / "run.csv").write_text(run)
    printed("mark market.json --marks run.csv --output marked.json")
    smiles = result("smiles marked.json LOG27 LOH27 --vol-model black")
    assert smiles["atm"] + smiles["risk_reversal"] == pytest.approx([0.35, 0.335, -0.015, 0])


def test_the_printed_smiles_can_be_marked_back(printed, result):
    printed("smiles settlements.csv LNG27 LNH27 --vol-model black --csv smiles.csv")
    printed("mark settlements.csv --marks smiles.csv --output same.json")
    assert result("smiles same.json")["put_10"] == result("smiles settlements.csv")["put_10"]


def test_a_mark_that_is_refused_saves_nothing(samples, refusal):
    (samples / "run.csv").write_text("symbol,atm,skew\nLOG27,21,-1\n")
    (samples / "typed.csv").write_text("symbol,atm\nLOG27,35%\nLOH27 50%\n")
    for flags, complaint in {
        "--marks typed.csv": "line 3: 'LOH27 50%' is not divided",
        "--marks run.csv": "'skew' is none of",
        "LOG27": "give a SYMBOL and its vols",
        "LOG27 --atm 35% --vol-model normal": "a percentage is a Black vol",
        "LOG27 --atm 0.35": "no plausible normal vol",
    }.items():
        assert complaint in refusal(f"mark market.json {flags} --output marked.json")
    assert "would write over" in refusal("mark market.json LOG27 --atm 21 --output market.json")
    assert not (samples / "marked.json").exists()
