import csv

from app.cli import main


def test_the_sample_book_is_valued_and_its_text_stays_text(tmp_path, capsys):
    assert main(["sample-book", str(tmp_path)]) == 0
    positions, table = tmp_path / "positions.csv", tmp_path / "out.csv"
    positions.write_text(positions.read_text().replace("made-up hedge", "@SUM(A1)"))
    command = ["book", str(positions), "--market", str(tmp_path / "market.json")]
    assert main([*command, "--csv", str(table), "--moves=-90,0"]) == 0
    assert "--dynamics normal" in capsys.readouterr().out
    assert list(csv.DictReader(table.read_text().splitlines()))[-1]["id"] == "'@SUM(A1)"
    assert main(["sample-book", str(tmp_path)]) == 1


def test_a_faulty_products_file_stops_the_start(tmp_path, capsys, monkeypatch):
    (path := tmp_path / "desk.toml").write_text("[products.LO]\ntick = 'x'")
    monkeypatch.setenv("THROUGHZERO_PRODUCTS_FILE", str(path))
    assert main(["serve"]) == 2
    assert "line 2" in capsys.readouterr().err
