// A chain file's table, smile, term structure and density.

import { get } from "./api.js";
import { drawDensity, drawErrors, drawSmile, drawTerm, percent } from "./chain-charts.js";
import { loadChain, opened } from "./chain-data.js";
import { chainCsv, chainTable } from "./chain-table.js";
import { tone } from "./charts.js";
import { card, download, figure, listing, showCommands, showWarnings } from "./elements.js";
import { FieldError, refresher } from "./forms.js";

const MOST_LISTED = 200;

function cards({ analysis, slice, kind, density, smiles }) {
  const shape = ({ name, shift, formula, ...values }) =>
    Object.entries(values).map(([key, value]) => `${key} ${figure(value, 3)}`);
  const [prefix, text] =
    kind === "black"
      ? ["black_", (vol) => `${figure(100 * vol, 4)}%`]
      : ["", (vol) => figure(vol, 4)];
  const vol = (name) => (slice[prefix + name] === null ? "–" : text(slice[prefix + name]));
  const [plain, accent] = [tone("soft"), tone("accent")];
  return [
    card(
      { title: "Forward", colour: plain },
      figure(slice.forward, slice.forward > 1000 ? 6 : 5),
      `discount factor ${figure(slice.discount_factor)}`,
    ),
    card(
      { title: "At the money", colour: accent },
      vol("atm_vol"),
      `25-delta reversal ${vol("risk_reversal")}, butterfly ${vol("butterfly")}`,
    ),
    card(
      { title: "Spline’s RMSE", colour: accent },
      figure(slice.rmse, 2),
      `${percent(analysis.inside)} of the chain within spread or half a tick`,
    ),
    ...smiles.map(({ fit, title, colour }) =>
      fit.refused
        ? card({ title, colour }, "No fit", fit.refused.message)
        : card(
            { title: `${title}’s RMSE`, colour },
            figure(fit.rmse, 2),
            [
              `vol ${figure(fit.vol, 4)}`,
              ...shape(fit.model),
              ...(fit.converged ? [] : ["not converged"]),
            ].join(", "),
          ),
    ),
    density.refused
      ? card({ title: "Density", colour: plain }, "No fit", density.refused.message)
      : card(
          { title: "Mass below zero", colour: tone("alarm") },
          percent(density.mass_below_zero),
          `density’s RMSE ${figure(density.rmse, 2)}`,
        ),
  ];
}

function notes({ chain, analysis, rows, density }) {
  const named = ({ message, rows: some }) => {
    const names = some
      .slice(0, MOST_LISTED)
      .map((row) => `${figure(chain.quotes.strike[row], 8)} ${chain.quotes.option_type[row]}`);
    return `${message} ${names.join(", ")}${some.length > MOST_LISTED ? ", …" : ""}`;
  };
  const count = (groups) => new Set(groups.flatMap((each) => each.rows)).size;
  const own = new Set(rows);
  const faulty = analysis.excluded
    .map((each) => ({ ...each, rows: each.rows.filter((row) => own.has(row)) }))
    .filter((each) => each.code !== "in_the_money" && each.rows.length);
  const arbitrage = (density.arbitrage ?? []).map((each) => ({
    ...each,
    rows: each.rows.map((place) => rows[place]),
  }));
  return [
    listing(`Quotes left out: ${count(faulty)}`, faulty.map(named), true),
    listing(`Quotes that held arbitrage: ${count(arbitrage)}`, arbitrage.map(named)),
    listing(
      "How the columns were read",
      Object.entries(chain.columns).map(([name, source]) => `${name}: ${source}`),
    ),
    listing(
      `Lines skipped: ${chain.skipped.length}`,
      chain.skipped.slice(0, MOST_LISTED).map(({ line, reason }) => `Line ${line}: ${reason}`),
    ),
  ];
}

function show(view, data) {
  const { chain, analysis, dates, expiry, rows } = data;
  const part = (name) => view.querySelector(`.${name}`);
  view
    .querySelector("form")
    .expiry.replaceChildren(...dates.map((date) => new Option(date, date, false, date === expiry)));
  const counts = `${figure(chain.quotes.strike.length, 8)} quotes on ${chain.valuation_date}`;
  const style = chain.terms.exercise === "american" ? " They are taken as American." : "";
  part("status").textContent =
    `${chain.name}: ${counts}; ${rows.length} expire on ${expiry}.${style}`;
  showWarnings(view, [...chain.warnings, ...analysis.warnings]);
  part("cards").replaceChildren(...cards(data));
  part("quotes").replaceChildren(chainTable(data));
  const frame = part("quotes .rows");
  frame.scrollTo(
    (frame.scrollWidth - frame.clientWidth) / 2,
    frame.querySelector("td:last-child.shaded")?.offsetTop - frame.clientHeight / 2,
  );
  part("downloads").replaceChildren(
    download("Download the table as CSV", "chain.csv", () => chainCsv(data)),
    download("Download the surface as JSON", "surface.json", () => JSON.stringify(analysis.model)),
  );
  part("notes").replaceChildren(...notes(data));
  showCommands(view, data.commands);
  sessionStorage.setItem(
    "surface",
    JSON.stringify({ name: chain.name, day: chain.valuation_date, model: analysis.model }),
  );
  const [smile, errors, term, density] = view.querySelectorAll(".chart");
  return Promise.all([
    drawSmile(smile, data),
    drawErrors(errors, data),
    drawTerm(term, data),
    drawDensity(density, data.density),
  ]);
}

export function start(view) {
  const form = view.querySelector("form");
  let source = null;
  let sample = null;

  async function load() {
    const name = form.file_name.value;
    // An address can name a file, but cannot hold it.
    if (name && source?.file.name !== name)
      throw new FieldError(form.file, `Choose or drop ${name} again.`);
    if (!name)
      sample ??= opened(
        new File([await (await get("v1/chains/sample")).blob()], "made-up-sample.csv"),
      );
    return loadChain(form, name ? source : sample);
  }

  const refresh = refresher(view, load, (data) => show(view, data));
  function open(file) {
    if (!file) form.file.value = "";
    if (source || file?.name !== form.file_name.value) {
      for (const input of form.querySelectorAll(".reading [name], .market [name]"))
        input.value = "";
      form.expiry.replaceChildren();
    }
    [source, form.file_name.value] = [file && opened(file), file?.name ?? ""];
    view.classList.add("stale");
    sessionStorage.removeItem("surface");
    return refresh();
  }
  form.sample.onclick = () => open(null);
  form.onchange = ({ target }) =>
    target === form.file ? open(target.files[0] ?? null) : refresh();
  view.addEventListener("file", ({ detail }) => {
    const carrier = new DataTransfer();
    carrier.items.add(detail);
    form.file.files = carrier.files;
    open(detail);
  });
  return refresh;
}
