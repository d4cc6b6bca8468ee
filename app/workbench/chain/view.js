// The Chain view: a listed product's board, or any chain file's table, with its charts.

import { curl } from "../common/api.js";
import { columnsOf, picked } from "../common/columns.js";
import {
  button,
  counted,
  dayText,
  download,
  element,
  fill,
  jsonDownload,
  showCommands,
  showWarnings,
  singleButton,
  viewNamed,
} from "../common/elements.js";
import {
  buildOnce,
  choicesOf,
  drawInputs,
  inputGroup,
  onFilesChosen,
  readInputs,
} from "../common/inputs.js";
import { Obstacle, isRefusal } from "../common/obstacle.js";
import { presenter } from "../common/panel.js";
import { positive } from "../common/typing.js";
import { countedEdits } from "../desk/edits.js";
import { fileRecord } from "../desk/files.js";
import { openInBook } from "../desk/opening.js";
import { CHAIN_OPTIONS, optionsPanel } from "../desk/options.js";
import { goTo } from "../state/address.js";
import { UNCHANGED, changeOnSameMarket, currentState, inputWriter } from "../state/store.js";
import { drawDensity, drawErrors, drawSmile, drawTerm } from "./charts.js";
import * as files from "./file.js";
import { DISPLAY_INPUTS, SMILE_INPUTS, chainTerms, loadChain, subjectOf } from "./load.js";
import { moveEditsToBook } from "./markets.js";
import { monthsIn } from "./months.js";
import { fileNotes, fitCards, monthCards } from "./summary.js";
import { chainCsv, chainTable } from "./table.js";
import { drawTicket } from "./ticket.js";
import { showTicket, trade, useBoardInBook } from "./trading.js";

/** @type {Inputs} */
const ORDER_INPUTS = {
  side: { label: "A click on a price", choices: { buy: "buys", sell: "sells" } },
  lots: { label: "Lots", value: "1", read: positive },
};
// Whoever clicks a bid sells, and whoever clicks an ask buys. For any other price, the form says.
const SIGNS = { bid: -1, ask: 1, sell: -1, buy: 1 };
const SLICE_FIELDS = ["expiry_date", "expiry", "forward", "discount_factor"];

const view = viewNamed("chain");
const panel = view.querySelector(".panel");
const write = inputWriter("chain");
const months = monthsIn(view);

/** @param {ChainView} shown */
function order({ board, likely }, quote, field, trade_price) {
  try {
    const { side, lots } = readInputs(ORDER_INPUTS, currentState().screen.inputs.chain);
    const { expiry_date, option_type, strike } = quote;
    const quantity = lots * (SIGNS[field] ?? SIGNS[side]);
    const theo = field === "theo" ? quote.theo : undefined;
    const wanted = { expiry_date, option_type, strike, quantity, trade_price, theo };
    if (board) return trade(wanted);
    const products = likely.map(({ code }) => code);
    const lines = likely.map(({ code, name }) => `${code}: ${name}`);
    return showTicket({ title: "Which product is this?", lines, products, undecided: wanted });
  } catch ({ message }) {
    return showTicket({ title: UNCHANGED, lines: [`Lots: ${message}`] });
  }
}

/** @param {ChainView} shown */
function statusText({ fitted, board, book, day }) {
  if (!fitted) {
    const whose = book.isSample ? "The made-up book’s market" : "Your book’s market";
    return `${whose}, ${board.opened?.name ?? "as typed"}, of ${dayText(day)}.`;
  }
  const { file, quotes, named, terms, valuation_date } = fitted.chain;
  const name = [file.name, named === files.TOGETHER ? "" : named].filter(Boolean).join(", ");
  const exercise = terms.exercise === "american" ? " They are taken as American." : "";
  return `${name}: ${counted(quotes.strike.length, "quote")} of ${dayText(valuation_date)}.${exercise}`;
}

/**
 * What was typed on a file's board before Book opened the same file.
 * @param {ChainView} shown
 */
function earlierEdits({ file, book }) {
  const edits = file ? files.chosenProductOf(file).edits : [];
  if (!edits.length) return [];
  const apply = () => changeOnSameMarket(book, (desk) => moveEditsToBook(desk, file));
  return [button(`Apply ${countedEdits(edits, "earlier change")} again`, apply)];
}

/**
 * Says whether the book follows the board, or why there is no board.
 * @param {ChainView} shown
 */
function standingOf(shown) {
  const { board, likely = [], file } = shown;
  const sentence = (text) => element("span", {}, text);
  if (!board) {
    const choose = ({ code }) => button(code, () => files.setChainOption(file, "trade_as", code));
    if (shown.fitted.chain.code) return [];
    if (!likely.length) return [sentence("Only a listed product has a board, and can be traded.")];
    return [sentence("For a board, say which listed product this is:"), ...likely.map(choose)];
  }
  const count = countedEdits(board.edits);
  const undo = board.edits.length ? [button(`Remove ${count}`, () => months.clear(shown))] : [];
  if (board.isBooks) {
    const follows = sentence("The book follows what is typed on this board.");
    return [follows, ...undo, ...earlierEdits(shown)];
  }
  const use = singleButton("Use this surface in the book", useBoardInBook);
  return [sentence("The book is not on this file’s market."), use, ...undo];
}

// A board's surface is a market, which Book and the command open. Any other is a model.
/** @param {ChainView} shown */
function surfaceOf({ board, fitted, day }) {
  if (board) return board.market;
  const slices = columnsOf(fitted.slices.map((slice) => picked(slice, SLICE_FIELDS)));
  return { valuation_date: day, slices, model: fitted.analysis.model };
}

/** @param {ChainView} shown */
function drawChoices({ products, expiries, month, file, fitted, board }) {
  const inputs = {
    ...(Object.keys(products).length > 1 && { listed: { label: "Product", choices: products } }),
    expiry: { label: "Expiry", choices: choicesOf(...expiries) },
  };
  function choose(name, text) {
    const current = files.shownFile(currentState());
    if (name === "listed" && current) files.setChainOption(current, "product", text);
    else write(name, text);
  }
  const listed = file ? fitted.chain.named : board.code;
  drawInputs(view.querySelector(".which"), inputs, { listed, expiry: month.expiry_date }, choose);
}

// A new expiry opens on its first put that is in the money. Any other change keeps the place.
/** @param {ChainView} shown */
function drawTable(shown) {
  const box = view.querySelector(".quotes");
  const { scrollLeft, scrollTop } = box.querySelector(".rows") ?? {};
  const isTradable = shown.board || shown.likely?.length;
  view.querySelector(".order").hidden = !isTradable;
  box.replaceChildren(
    chainTable(shown, isTradable && ((quote, field, price) => order(shown, quote, field, price))),
  );
  const frame = box.querySelector(".rows");
  const key = JSON.stringify([shown.subject, shown.month.expiry_date, shown.chosen.all_strikes]);
  const moneyTop = frame.querySelector("td:last-child.shaded")?.offsetTop ?? 0;
  if (box.dataset.key === key) frame.scrollTo(scrollLeft, scrollTop);
  else
    frame.scrollTo((frame.scrollWidth - frame.clientWidth) / 2, moneyTop - frame.clientHeight / 2);
  box.dataset.key = key;
}

/** @param {ChainView} shown */
function drawCommands({ fitted, fits, boardRequest }) {
  const ofFile = fitted ? [fitted.chain.command, fitted.command, ...(fits?.commands ?? [])] : [];
  if (!boardRequest) return showCommands(panel, ofFile);
  const name = "board-request.json";
  const save = jsonDownload(`Download ${name}`, name, boardRequest);
  return showCommands(panel, [curl("v1/market/price", name), ...ofFile], [save]);
}

/** @param {ChainView} shown */
function draw(shown) {
  const { file, fits, day } = shown;
  if (file) files.keepIfOpening(file);
  fill(panel, "status", statusText(shown));
  fill(panel, "standing", ...standingOf(shown));
  drawChoices(shown);
  showWarnings(panel, shown.warnings);
  fill(panel, "of-month", ...monthCards(shown));
  fill(panel, "of-fits", ...fitCards(shown));
  months.draw(shown);
  drawTable(shown);
  const csv = download("Download the table as CSV", `chain-${day}.csv`, () => chainCsv(shown));
  const surface = jsonDownload(
    "Download the surface as JSON",
    `surface-${day}.json`,
    surfaceOf(shown),
  );
  fill(panel, "downloads", csv, surface);
  fill(panel, "notes", ...fileNotes(shown));
  drawCommands(shown);

  const chart = (name) => panel.querySelector(`.chart.${name}`);
  for (const node of panel.querySelectorAll(".of-file")) node.hidden = !fits;
  const ofFile = fits
    ? [drawErrors(chart("errors"), shown), drawDensity(chart("density"), fits.density)]
    : [];
  return Promise.all([drawSmile(chart("smile"), shown), drawTerm(chart("term"), shown), ...ofFile]);
}

// The ways out of a file that cannot be shown.
/** @param {ChainFile} file */
function waysOut(file, error) {
  const { screen, desk } = currentState();
  const actions = {};
  if (file.options.product) {
    actions["Choose another product"] = () => files.setChainOption(file, "product", "");
  }
  if (screen.opening && isRefusal(error)) {
    actions["Open it in Book"] = () => {
      const { products, ...plain } = file;
      files.giveUpOpening();
      openInBook([plain]);
      goTo("book");
    };
  }
  if (screen.opening && desk.chain) actions[`Go back to ${desk.chain.name}`] = files.giveUpOpening;
  return actions;
}

/** @param {ChainTerms} terms */
async function load(terms, signal) {
  try {
    return await loadChain(terms, signal);
  } catch (error) {
    if (!terms.file || !(error instanceof Obstacle)) throw error;
    const actions = { ...error.actions, ...waysOut(terms.file, error) };
    throw Object.assign(new Obstacle(error.title, error.faults, actions), { status: error.status });
  }
}

/** @param {ChainFile} file */
function drawFile(file) {
  const box = view.querySelector(".open-file");
  const built = buildOnce(box, [file?.id, file?.options.product], () => {
    if (!file) return { labels: [], show() {} };
    const inputs = Object.assign({}, ...Object.values(CHAIN_OPTIONS));
    const setOption = (name, text) => files.setChainOption(file, name, text);
    const { node, show } = optionsPanel(`How to read ${file.name}`, file, inputs, setOption);
    node.open = box.querySelector("details")?.open;
    return { labels: [button("Close this file", files.closeFile), node], show };
  });
  if (file) built.show(files.asRead(file).options);
}

const present = presenter(panel, { needs: chainTerms, subject: subjectOf, load, draw });
const groups = Object.entries({
  display: DISPLAY_INPUTS,
  order: ORDER_INPUTS,
  smiles: SMILE_INPUTS,
}).map(([className, inputs]) => {
  const group = inputGroup(inputs, write);
  fill(view, className, ...group.labels);
  return group;
});
view.querySelector("[name=sample]").onclick = files.openSampleChain;
onFilesChosen(view.querySelector("[type=file]"), async ([file]) =>
  files.openInChain(await fileRecord(file)),
);

/** @param {State} state */
export function drawChain(state) {
  drawFile(files.shownFile(state));
  for (const group of groups) group.show(state.screen.inputs.chain);
  months.drawRefusal(state);
  drawTicket(view.querySelector(".ticket"), state);
  present(state);
}
