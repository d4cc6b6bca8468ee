import pricing

HEADING = """        FINAL POST-CLEARING PRICES AS OF 12/21/26 10:32 PM (CST)
STRIKE     OPEN      HIGH      LOW       LAST       SETT    CHGE     EST.VOL
"""


def section(title, settlements):
    lines = [
        f"{name:<8}{'----':>7}{'----':>10}{'----':>10}{'----':>10}{price:>11}"
        for name, price in settlements
    ]
    return "\n".join([title, *lines, "TOTAL        12"]) + "\n"


# Made up.
REPORT = (
    HEADING
    + section("CL Light Sweet Crude Oil Futures", [("FEB27", "60.00")])
    + section(
        "LO FEB27 Crude Oil Options CALL", [("6000", "2.15"), ("6200", "1.33"), ("6400", ".77")]
    )
)


def causes(read):
    return {warning.cause for warning in read.warnings}


def test_a_report_that_stops_within_a_section_is_warned_of():
    cut = REPORT[: REPORT.index("6400")]
    assert "report_cut_off" not in causes(pricing.read_chain(REPORT))
    assert "report_cut_off" in causes(pricing.read_chain(cut))
    assert "report_cut_off" in causes(pricing.read_market(cut, rate=0.04))
