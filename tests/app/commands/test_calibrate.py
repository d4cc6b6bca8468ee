import csv
import json

import pytest

import pricing
from app.cli import main
from pricing.files.chains import sample


@pytest.fixture
def chain_file(tmp_path):
    path = tmp_path / "chain.csv"
    path.write_text(pricing.sample_chain())
    return str(path)


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--model", "nsvh", "--hold", "rho=-0.2"],
        ["--model", "spline"],
        ["--fit", "surface"],
        ["--fit", "density"],
    ],
)
def test_it_prints_a_line_for_each_expiry(chain_file, capsys, flags):
    assert main(["calibrate", chain_file, *flags]) == 0
    output = capsys.readouterr().out
    table = [line.split() for line in output.splitlines() if line.startswith("203")]
    assert [(row[0], round(float(row[1]), 2)) for row in table] == [
        each[:2] for each in sample.EXPIRIES
    ]
    assert "1 missing_value, 1 crossed" in output


def test_its_json_is_what_the_service_answers(chain_file, capsys, client):
    assert main(["calibrate", chain_file, "--fit", "surface", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    chain = client.post("/v1/chains/read", content=client.get("/v1/chains/sample").text).json()
    body = chain["quotes"] | {
        "valuation_date": chain["valuation_date"],
        "model": {"name": "additive"},
    }
    assert result == {
        "chain": chain,
        "surface": client.post("/v1/calibrate/surface", json=body).json(),
    }
    assert result["surface"]["model"]["eta"] == pytest.approx(sample.MODEL.eta, abs=0.005)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (None, [], "No such file"),
        ("type,strike,price\nC,1,2", [], "--valuation-date"),
        (pricing.sample_chain(), ["--model", "heston"], "bachelier"),
        ("type,strike,price\n\x1b[31m,1,2\nC,x\x1b1,2", [], "not"),
    ],
    ids=range(4),
)
def test_a_failure_is_one_plain_line(tmp_path, capsys, text, flags, words):
    path = tmp_path / "chain.csv"
    if text:
        path.write_text(text)
    assert main(["calibrate", str(path), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert line.isprintable()


def test_the_json_flag_may_come_before_the_file(chain_file, capsys):
    assert main(["calibrate", "--json", chain_file]) == 0
    assert len(json.loads(capsys.readouterr().out)["fits"]) == len(sample.EXPIRIES)


def test_chain_prints_the_term_structure_and_writes_every_quote(chain_file, capsys, tmp_path):
    assert main(["chain", chain_file, "--csv", str(tmp_path / "out.csv")]) == 0
    table = [
        line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("203")
    ]
    assert [row[0] for row in table] == [each[0] for each in sample.EXPIRIES]
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert len(rows) == len(pricing.read_chain(chain_file).strike)
    assert {row["left_out"] for row in rows} >= {"", "crossed"}
    assert all((float(row["delta"]) > 0) == (row["option_type"] == "call") for row in rows)


def test_a_note_that_several_expiries_share_is_printed_once(tmp_path, capsys):
    _title, header, *lines = pricing.sample_chain().splitlines()
    path = tmp_path / "chain.csv"
    path.write_text("\n".join([header, *(line for line in lines if ",call," in line)]))
    flags = ["--model", "bachelier", "--rate", "1.5", "--spot", "6"]
    assert main(["calibrate", str(path), *flags]) == 0
    (note,) = (line for line in capsys.readouterr().out.splitlines() if "a decimal" in line)
    assert all(date in note for date, _forward, _vol in sample.EXPIRIES)


def test_a_listed_american_product_is_fitted_as_one(tmp_path, capsys):
    assert main(["sample-book", str(tmp_path)]) == 0
    command = [
        "calibrate",
        str(tmp_path / "settlements.csv"),
        "--product",
        "LO",
        "--model",
        "black",
    ]
    fits = []
    for flags in ([], ["--exercise", "american"], ["--exercise", "european"]):
        capsys.readouterr()
        assert main([*command, *flags, "--json"]) == 0
        document = json.loads(capsys.readouterr().out)
        fits.append({name: part for name, part in document.items() if name != "chain"})
    assert fits[0] == fits[1] != fits[2]


def test_a_files_underlying_price_is_not_guessed_to_be_a_spot(tmp_path, capsys):
    calls = {50: 11.0, 55: 7.2, 60: 4.3, 65: 2.4, 70: 1.2}
    lines = [f"2030-04-22,2030-10-17,{strike},call,{price},60" for strike, price in calls.items()]
    path = tmp_path / "calls.csv"
    path.write_text("\n".join(["date,expiry,strike,type,price,underlying price", *lines]))
    assert main(["chain", str(path)]) == 1
    assert "give --forward 60 if its underlying is a future" in capsys.readouterr().err
    assert main(["chain", str(path), "--spot", "60"]) == 0
