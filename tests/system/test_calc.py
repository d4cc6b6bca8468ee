"""The manual's formulas, in a real LibreOffice Calc, against a live server."""

import csv
import os
import re
import subprocess
from xml.sax.saxutils import escape

import pytest

from tests.oracles import reference
from tests.support.servers import PATIENCE_SECONDS, ROOT

pytestmark = pytest.mark.system
MANUAL = (ROOT / "docs/spreadsheets.md").read_text()
PRICE, WARNINGS = re.findall(r"^```excel\n(.*)\n```", MANUAL, re.MULTILINE)
LOCALE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Setup/L10N">
  <prop oor:name="ooSetupSystemLocale"><value>{locale}</value></prop></item>
</oor:items>"""
# Calc asks before it follows a saved file's links, so a macro types into a new sheet instead.
MACRO = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1"
    script:language="StarBasic">
Sub Main
    Dim opening(0) As New com.sun.star.beans.PropertyValue
    opening(0).Name = "Hidden"
    opening(0).Value = True
    book = StarDesktop.loadComponentFromURL("private:factory/scalc", "_blank", 0, opening())
    sheet = book.Sheets.getByIndex(0)
    {typing}
    book.calculateAll()
    Dim saving(0) As New com.sun.star.beans.PropertyValue
    saving(0).Name = "FilterName"
    saving(0).Value = "Text - txt - csv (StarCalc)"
    book.storeToURL("{output}", saving())
    book.close(True)
    StarDesktop.terminate()
End Sub
</script:module>"""


def _row(number, inputs, formulas, url):
    """What is typed into a row. Calc's macros put semicolons between a function's arguments."""
    cells = [str(each) for each in inputs]
    for formula in formulas:
        formula = re.sub(r"&([A-E])2", rf"&\g<1>{number}", formula)
        cells.append(formula.replace('),".")', ');".")').replace("http://127.0.0.1:8000", url))
    return cells


def _typing(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            quoted = escape(cell.replace('"', '""'))
            yield f'sheet.getCellByPosition({column}, {row}).setFormula("{quoted}")'


def _calculated(rows, folder, locale):
    """The text that Calc shows in each cell."""

    def calc(argument):
        command = ["soffice", f"-env:UserInstallation={folder.as_uri()}", "--headless", argument]
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        subprocess.run(command, env=environment, check=True, timeout=PATIENCE_SECONDS)

    (folder / "user").mkdir()
    (folder / "user/registrymodifications.xcu").write_text(LOCALE.format(locale=locale))
    # A first start makes the profile, and would overwrite the macro.
    calc("--terminate_after_init")
    output = folder / "sheet.csv"
    macro = MACRO.format(typing="\n".join(_typing(rows)), output=output.as_uri())
    (folder / "user/basic/Standard/Module1.xba").write_text(macro)
    calc("macro:///Standard.Module1.Main")
    with output.open(errors="replace") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(("locale", "mark"), [("en-US", "."), ("de-DE", ",")])
def test_a_cell_holds_a_price_under_either_decimal_mark(server, tmp_path, locale, mark):
    as_text = PRICE.replace("NUMBERVALUE(", "").removesuffix(',".")')
    formulas = [PRICE, as_text, WARNINGS, '=""&A2']
    options = [(-37.63, -50, 0.06, 66.5, "Put"), (5, 5, -1, 20, "c"), (5, 5, 180, 20, "c")]
    rows = [_row(number, each, formulas, server.url) for number, each in enumerate(options, 1)]
    good, expired, in_days = (row[5:] for row in _calculated(rows, tmp_path, locale))

    price, _, warnings, forward_in_query = good
    truth = reference.exact(reference.bachelier, -37.63, -50, 0.06, 66.5, -1)
    assert forward_in_query == f"-37{mark}63"
    assert float(price.replace(mark, ".")) == pytest.approx(float(truth), rel=1e-9)
    assert warnings == ""
    assert expired[:2] == ["#VALUE!", "expired"]
    assert "expiry" in in_days[2]
