"""What the tests of the workbench do in Chromium, as a user would. All their data is made up."""

import json
import math
from urllib.parse import urljoin

import pricing
from app.commands.samples import SAMPLES
from tests.support.servers import wait_until

SETTLEMENTS = (SAMPLES / "settlements.csv").read_text()
NEXT_SETTLEMENTS = (SAMPLES / "settlements-next-day.csv").read_text()
CLIPPED = "rows => rows.filter(row => row.scrollWidth > row.clientWidth).map(row => row.ariaLabel)"
FLAT_MARKET = json.dumps(
    {
        "valuation_time": "2026-12-21T19:30:00Z",
        "futures": {"symbol": ["CLG27", "CLH27", "NGG27"], "price": [60, 59.5, 3.5]},
        "vols": [
            {"symbol": "LC", "model": {"name": "bachelier"}, "vol": 20},
            {"symbol": "LN", "model": {"name": "black"}, "vol": 0.6},
        ],
    }
)
HEADER = "id,symbol,quantity,type,strike,trade_price\n"
CALLS = HEADER + "x,LOG27,-20,call,65,\n"
STRADDLE = HEADER + "a,LCG27,10,call,60,2.1\nb,LCG27,10,put,60,1.63\n"
# An at-the-money straddle under Bachelier is worth vol × √(2T/π). This one has 24 days.
STRADDLE_PRICE = 20 * math.sqrt(2 * 24 / 365 / math.pi)
STRADDLE_VALUE = f"{10_000 * STRADDLE_PRICE:,.0f}"

DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) {
        dataTransfer.items.add(new File([text], name));
    }
    document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""
# All that the page has kept, as JSON. The bytes of a file become {"base64": ...}.
SAVE_STORAGE = """() => new Promise(done => {
    const asText = (_, value) => value instanceof ArrayBuffer
        ? { base64: btoa(Array.from(new Uint8Array(value), b => String.fromCharCode(b)).join("")) }
        : value;
    indexedDB.open("throughzero").onsuccess = ({ target }) => {
        const table = target.result.transaction("kept").objectStore("kept");
        const [keys, values] = [table.getAllKeys(), table.getAll()];
        values.onsuccess = () => done(JSON.stringify({
            address: location.hash,
            local: { ...localStorage },
            session: { ...sessionStorage },
            records: Object.fromEntries(keys.result.map((key, row) => [key, values.result[row]])),
        }, asText));
    };
})"""
RESTORE_STORAGE = """text => new Promise(done => {
    const asBytes = (_, value) => value?.base64 === undefined
        ? value
        : Uint8Array.from(atob(value.base64), letter => letter.charCodeAt(0)).buffer;
    const { local, session, records } = JSON.parse(text, asBytes);
    Object.assign(localStorage, local);
    Object.assign(sessionStorage, session);
    const request = indexedDB.open("throughzero");
    request.onupgradeneeded = () => request.result.createObjectStore("kept");
    request.onsuccess = () => {
        const transaction = request.result.transaction("kept", "readwrite");
        const table = transaction.objectStore("kept");
        table.clear();
        for (const [key, value] of Object.entries(records)) table.put(value, key);
        transaction.oncomplete = () => done();
    };
})"""


def settlements_of(*products, text=SETTLEMENTS):
    """Some products' lines of a settlement file."""
    header, *lines = (line for line in text.splitlines() if line.count(",") == 5)
    return "\n".join([header, *(line for line in lines if line.split(",")[1] in products)])


def drop(page, files):
    page.evaluate(DROP, files)


def choose(page, label, name, text, encoding="utf-8"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode(encoding)}
    page.get_by_label(label).set_input_files(file)


def visit(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()
    # The view changes a moment after the click, and a file that is dropped goes to the open view.
    page.locator(f"#{view.lower()}-view").wait_for()


def shown(page, selector):
    """The elements of the open view that can be seen."""
    return page.locator(f"section:visible {selector}:visible")


def status(page):
    return shown(page, "[role=status]")


def notice(page):
    return shown(page, "> .panel > .notice")


def total(page, title):
    return shown(page, f".card:has(h3:text-is('{title}')) strong")


def cells(page, table, row_heading):
    region = page.get_by_role("region", name=table)
    return region.locator(f"tr:has(th:text-is('{row_heading}')) td")


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def enter(page, label, text):
    box = page.locator("section:visible").get_by_label(label, exact=True).locator("visible=true")
    box.fill(text)
    box.press("Enter")


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path().read_text()


def money(amount):
    return f"{amount:,.0f}".replace("-", "−")


def second_tab(page, address):
    tab = page.context.new_page()
    tab.goto(address)
    return tab


def hold_back(page, route, action):
    """Does the action, and holds back its first request to the route.

    Returns the function that lets that go on, and waits until the page has nothing more to ask.
    """
    held, under_way = [], set()
    page.on("request", lambda request: under_way.add(request))
    page.on("requestfinished", lambda request: under_way.discard(request))
    page.on("requestfailed", lambda request: under_way.discard(request))
    page.route(f"**/v1/{route}*", lambda request: held.append(request), times=1)
    with page.expect_request(f"**/v1/{route}*"):
        action()

    def is_quiet():
        # A round trip gives the page time to ask whatever follows from its last reply.
        was_quiet = not under_way
        page.request.get(urljoin(page.url, "health"))
        page.evaluate("new Promise(requestAnimationFrame)")
        return was_quiet and not under_way

    def release():
        held[0].continue_()
        wait_until(is_quiet, lambda: f"These had no reply: {under_way}")

    return release


def flat_chain(forward=60, day="2029-01-01", expiry="2030-01-01", product=None):
    """Options under Black at 80%, with a year to go."""
    strikes = [forward * share / 12 for share in range(6, 25)]
    named = ("product,", f"{product},") if product else ("", "")
    lines = [f"{named[0]}valuation_date,expiry,type,strike,price"]
    for option_type in ("call", "put"):
        terms = {"forward": forward, "strike": strikes, "is_call": option_type == "call"}
        prices = pricing.price(pricing.Black(), pricing.Options(expiry=1, **terms), vol=0.8).price
        for strike, price in zip(strikes, prices, strict=True):
            lines.append(f"{named[1]}{day},{expiry},{option_type},{strike:g},{price:.4f}")
    return "\n".join(lines)


def open_product(page, expect, name, text, product):
    drop(page, {name: text})
    press(page, f"{product}:")
    expect(status(page)).to_contain_text(f"{name}, {product}")


def call_cell(page, strike, title):
    titles = page.locator(".quotes thead tr:last-child th").all_inner_texts()
    return page.locator(f".quotes tr:has(th:text-is('{strike}')) td").nth(titles.index(title))


def expect_no_figures(page, expect, reason):
    expect(notice(page)).to_contain_text(reason)
    expect(shown(page, ".card")).to_have_count(0)


def crude_delta(page):
    return cells(page, "Greeks by month", "All CL").nth(1)
