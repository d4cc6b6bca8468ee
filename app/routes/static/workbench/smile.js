// A chain file's smile and density, by expiry.

import { get } from "./api.js";
import { ALARM, draw, extent, line, padded, pointer, upright } from "./charts.js";
import { card, element, figure, listing, showCommands } from "./elements.js";
import { refresher } from "./forms.js";
import { fitExpiry, readChain } from "./smile-data.js";

const DENSITY = { title: "Density", colour: "#14233c" };
const MOST_LISTED = 200;
const WORTH_SHOWING = 0.005;
const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 2 : 1)}%`;

function cards({ density, smiles, base }) {
  const shape = ({ name, ...values }) =>
    Object.entries(values)
      .filter(([key]) => key !== "shift")
      .map(([key, value]) => `${key} ${figure(value, 3)}`);
  return [
    card(
      { title: "Forward", colour: "#55627a" },
      figure(base.forward),
      `discount factor ${figure(base.discount_factor)}`,
    ),
    density.refused
      ? card(DENSITY, "No fit", density.refused.message)
      : card(
          { title: "Mass below zero", colour: ALARM },
          percent(density.mass_below_zero),
          `density’s RMSE ${figure(density.rmse, 2)}`,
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
  ];
}

function notes({ chain, quotes, base, density }) {
  const named = ({ message, rows }) => {
    const names = rows
      .slice(0, MOST_LISTED)
      .map((row) => `${figure(quotes.strike[row], 8)} ${quotes.option_type[row]}`);
    return `${message} ${names.join(", ")}${rows.length > MOST_LISTED ? ", …" : ""}`;
  };
  const count = (groups) => new Set(groups.flatMap(({ rows }) => rows)).size;
  const [twins, faulty] = [true, false].map((twin) =>
    base.excluded.filter(({ code }) => (code === "in_the_money") === twin),
  );
  const arbitrage = density.arbitrage ?? [];
  return [
    listing("Warnings", [...chain.warnings, ...base.warnings], true),
    listing(`Quotes left out: ${count(faulty)}`, faulty.map(named), true),
    listing(`In-the-money twins, not needed: ${count(twins)}`, twins.map(named)),
    listing(`Quotes that held arbitrage: ${count(arbitrage)}`, arbitrage.map(named)),
    listing(
      `Lines skipped: ${chain.skipped.length}`,
      chain.skipped.slice(0, MOST_LISTED).map(({ line, reason }) => `Line ${line}: ${reason}`),
    ),
  ];
}

function drawSmile(node, { quotes, vols, base, smiles, strikes, density }) {
  const unused = new Set(base.excluded.flatMap(({ rows }) => rows));
  const rows = [...vols.keys()].filter((row) => !unused.has(row) && vols[row] > 0);
  const [x, y] = [rows.map((row) => quotes.strike[row]), rows.map((row) => vols[row])];
  const [low, high] = extent(x);
  const within = (value, index) => (strikes[index] >= low && strikes[index] <= high ? value : null);
  const fits = smiles
    .filter((smile) => smile.vols)
    .map((smile) => line(strikes, smile.vols.map(within), smile));
  if (!density.refused) {
    const { strike, normal_vol } = density.smile;
    const known = normal_vol.map((vol) => vol || null);
    fits.push(line(strike, known, { title: "Density", colour: "#8794ab", dash: "dot" }));
  }
  const dots = {
    x,
    y,
    name: "Quotes",
    mode: "markers",
    marker: { color: "#14233c", size: x.length > 80 ? 3.5 : 6 },
  };
  // The chart opens on quotes worth more than a tick or two. A double click shows them all.
  const worth = (row) =>
    quotes.price[row] -
    base.discount_factor *
      Math.max(
        (quotes.option_type[row] === "call" ? 1 : -1) * (base.forward - quotes.strike[row]),
        0,
      );
  const most = rows.reduce((best, row) => Math.max(best, worth(row)), 0);
  const shown = extent(
    rows.filter((row) => worth(row) > WORTH_SHOWING * most).map((row) => quotes.strike[row]),
  );
  const inView = (xs, ys) =>
    ys.filter((value, index) => value !== null && xs[index] >= shown[0] && xs[index] <= shown[1]);
  return draw(node, [...fits, dots], {
    x: { title: "Strike", range: padded(shown, 0.03) },
    y: {
      title: "Normal implied vol",
      range: padded(extent([dots, ...fits].flatMap((each) => inView(each.x, each.y))), 0.1),
    },
    shapes: [upright(base.forward)],
  });
}

function drawDensity(node, { grid, density, forward, mass_below_zero, refused }) {
  node.hidden = true;
  if (refused) return;
  const peak = Math.max(...density);
  const seen = grid.filter((_, index) => density[index] > 0.01 * peak);
  const negative = grid.filter((price) => price < 0).length;
  const traces = [line(grid, density, DENSITY, { fill: "tozeroy", fillcolor: "#14233c12" })];
  const annotations = [];
  if (mass_below_zero >= 5e-5) {
    const below = { title: "Below zero", colour: ALARM };
    traces.push(
      line(grid.slice(0, negative), density.slice(0, negative), below, {
        fill: "tozeroy",
        fillcolor: "#b4232c55",
      }),
    );
    const at = grid.findIndex((price) => price >= Math.min(seen[0], 0) / 4);
    annotations.push(
      pointer(grid[at], density[at] / 2, `${percent(mass_below_zero)} below zero`, ALARM, {
        ax: -35,
        ay: -110,
        standoff: 0,
      }),
    );
  }
  return draw(node, traces, {
    x: { title: "Price at expiry", range: padded(extent(seen), 0.15) },
    y: { title: "Implied density", rangemode: "tozero" },
    shapes: [upright(forward)],
    annotations,
  });
}

function show(view, data) {
  const { chain, quotes } = data;
  const [smile, density] = view.querySelectorAll(".chart");
  const counts = `${figure(chain.quotes.strike.length, 8)} quotes on ${chain.valuation_date}`;
  view.querySelector(".status").textContent =
    `${chain.name}: ${counts}; ${quotes.strike.length} expire on ${quotes.expiry_date}.`;
  view.querySelector(".cards").replaceChildren(...cards(data));
  view.querySelector(".notes").replaceChildren(...notes(data));
  showCommands(view, data.commands);
  return Promise.all([drawSmile(smile, data), drawDensity(density, data.density)]);
}

async function sampleFile() {
  return new File([await (await get("v1/chains/sample")).blob()], "made-up-sample.csv");
}

export function start(view) {
  const form = view.querySelector("form");
  let file = null;
  let reading = null;

  async function load() {
    const mine = (reading ??= (async () => readChain(form, file ?? (await sampleFile())))());
    const chain = await mine.catch((error) => {
      if (reading === mine) reading = null;
      throw error;
    });
    const dates = [...new Set(chain.quotes.expiry_date)].sort();
    const live = dates.find((date) => date > chain.valuation_date) ?? dates[0];
    const expiry = dates.includes(form.expiry.value) ? form.expiry.value : live;
    if (reading === mine)
      form.expiry.replaceChildren(
        ...dates.map((date) => element("option", { selected: date === expiry }, date)),
      );
    return fitExpiry(form, chain, expiry);
  }

  const refresh = refresher(view, load, (data) => show(view, data));
  function open(chosen) {
    [file, reading] = [chosen, null];
    if (!chosen) form.file.value = "";
    for (const input of form.querySelectorAll(".reading [name]")) input.value = "";
    form.expiry.replaceChildren();
    return refresh();
  }
  form.sample.onclick = () => open(null);
  form.onchange = ({ target }) => {
    if (target === form.file) return open(target.files[0] ?? null);
    if (target.closest(".reading")) reading = null;
    return refresh();
  };
  document.ondragover = (event) => view.hidden || event.preventDefault();
  document.ondrop = (event) => {
    if (view.hidden || !event.dataTransfer.files.length) return;
    event.preventDefault();
    form.file.files = event.dataTransfer.files;
    open(form.file.files[0]);
  };
  return refresh;
}
