"""Help, progress, workbooks and plots."""

import argparse
import errno
import html
import io
import json
import re
import subprocess
import sys

import numba
import pytest
from numba.extending import overload
from python_calamine import CalamineWorkbook

import pricing
from app.cli import COMMANDS
from app.commands import flags, progress
from app.commands.report import Report, reported
from pricing.files.chains.reader import MOST_LINES
from schemas.chains import ChainRequest
from schemas.common.limits import Limits
from tests.support.servers import ROOT, wait_until

BOOK = "book positions.csv --market market.json"
NUMERICAL = {"numpy", "scipy", "numba", "llvmlite", "pyarrow", "pandas", "pricing"}


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_numerical_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "app", *command.split(), "--help"]
    ran = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ran.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & NUMERICAL
    assert ran.stdout.startswith("usage: throughzero")


def test_what_help_states_without_the_library_agrees_with_it():
    assert flags.CHAIN_FILE_FLAGS.keys() == ChainRequest.model_fields.keys()
    assert Limits().max_chain_lines == MOST_LINES


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_progress_names_the_work_on_a_terminal_and_then_clears_its_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.shown():
        progress.say("Fitting \x1b[31m")
        wait_until(lambda: "Fitting ?[31m" in terminal.getvalue(), terminal.getvalue)
    assert terminal.getvalue().split("\r")[-2].isspace()


def test_progress_says_when_a_kernel_is_being_compiled(monkeypatch):
    def placeholder():
        pass

    @overload(placeholder)
    def wait_during_compilation():
        wait_until(lambda: "compiling" in terminal.getvalue(), terminal.getvalue)
        return lambda: 1

    @reported
    def work(_arguments):
        numba.njit(lambda: placeholder())()
        return Report({}, [])

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.shown():
        assert work(argparse.Namespace()) == 0
    assert "compiling" in terminal.getvalue()


def test_a_pipe_gets_no_progress(samples):
    words = [sys.executable, "-m", "app", "market", samples / "settlements.csv"]
    words += ["--output", samples / "out.json"]
    assert subprocess.run(words, cwd=ROOT, capture_output=True, check=True).stderr == b""


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(samples, result):
    ids = ["=1+1", "#N/A", "007", "@x"]
    lines = [f"{name},CLG27,2" for name in ids]
    (samples / "positions.csv").write_text("\n".join(["id,symbol,quantity", *lines]))
    result(f"{BOOK} --csv out.XLSX")
    with (samples / "out.XLSX").open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    _header, *rows = workbook.get_sheet_by_name("positions").to_python()
    assert [row[:4] for row in rows] == [[name, "CLG27", 2, 60.1] for name in ids]
    assert {"futures", "ladders", "warnings"} < set(workbook.sheet_names)


@pytest.mark.parametrize("flags", ["--csv out.xls", "--csv out.ods", "--json out.xlsx"])
def test_no_text_is_written_under_a_spreadsheet_s_name(samples, refusal, flags):
    assert "cannot write" in refusal(f"{BOOK} {flags}")
    assert not list(samples.glob("out.*"))


@pytest.mark.parametrize("name", ["out.png", "out.PDF", "out.svg", "out.xlsx"])
def test_no_web_page_is_written_under_a_picture_s_name(samples, refusal, name):
    assert "ends in .html" in refusal(f"{BOOK} --plot {name}")
    assert not list(samples.glob("out.*"))


def figures_in(path):
    found = re.findall(r'<div class="chart" data-figure="([^"]*)"', path.read_text("utf-8"))
    return [json.loads(html.unescape(figure)) for figure in found]


def test_a_book_s_plot_holds_its_ladders(samples, result):
    ladders = result(f"{BOOK} --plot out.html")["ladders"]
    for ladder, figure in zip(ladders, figures_in(samples / "out.html"), strict=True):
        assert figure["data"][0]["x"] == ladder["move"]
        assert figure["data"][2]["y"] == [profits[2] for profits in ladder["pnl"]]


def test_a_chain_s_plot_has_a_fit_through_each_expiry_s_quotes(samples, printed):
    (samples / "chain.csv").write_text(pricing.sample_chain())
    printed("chain chain.csv --plot out.html")
    traces = figures_in(samples / "out.html")[0]["data"]
    assert len(traces) == 8
    for fit, quotes in zip(traces[::2], traces[1::2], strict=True):
        middle = len(fit["x"]) // 2
        assert fit["y"][middle] == pytest.approx(quotes["y"][middle], rel=0.01)


def test_a_chain_s_black_deltas_are_those_of_each_strike_s_own_vol(samples, result):
    document = result("chain settlements.csv --product LN --rate 0 --dynamics black")
    quotes, analysis = document["chain"]["quotes"], document["analysis"]
    options = pricing.Options(
        forward=quotes["forward"],
        strike=quotes["strike"],
        expiry=pricing.year_fraction("2026-12-21", quotes["expiry_date"]),
        is_call=[side == "call" for side in quotes["option_type"]],
    )
    black = pricing.greeks(pricing.Black(), options, vol=analysis["fitted_black_vol"])
    assert analysis["delta"] == pytest.approx(black.delta, abs=1e-6)


@pytest.mark.parametrize(
    "output", ["--json a.json", "--csv a.csv", "--csv a.xlsx", "--plot a.html"]
)
def test_a_full_disk_leaves_the_earlier_file_whole(samples, refusal, monkeypatch, output):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    earlier = samples / output.split()[1]
    earlier.write_text("yesterday")
    files = set(samples.iterdir())
    monkeypatch.setattr("os.fsync", fail)
    assert refusal(f"{BOOK} {output}") == f"throughzero: {earlier.name}: No space left on device"
    assert (earlier.read_text(), set(samples.iterdir())) == ("yesterday", files)
