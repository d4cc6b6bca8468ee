// A board's months, in which each future's price and each smile can be typed over.

import { button, cell, element, figure, heading, table } from "../common/elements.js";
import { buildOnce, inputGroup, readInputs } from "../common/inputs.js";
import { explaining } from "../common/obstacle.js";
import { asObstacle, noticeIn } from "../common/panel.js";
import { number, points } from "../common/typing.js";
import { MARKS, NOT_APPLIED, editKey, editedMarket, inTurn, withEdit } from "../desk/edits.js";
import {
  MARKET_CHANGED,
  changeOnSameMarket,
  changeScreen,
  currentState,
  inputWriter,
} from "../state/store.js";
import { changeChosenProduct, changeFile, chosenProductOf } from "./file.js";
import { isBooksMarket } from "./markets.js";

const VOL_DIGITS = 4;

// An input is named as its edit's key is, such as "atm LOG27".
const nameOf = (kind, symbol) => editKey({ kind, symbol }).trim();

/** @param {ChainView} shown */
function changeEdits({ board, file, book }, change) {
  if (board.isBooks) {
    return changeOnSameMarket(book, (desk) => (desk.book.edits = change(desk.book.edits)));
  }
  return changeFile(file.id, (kept) => {
    const isStillChosen = kept.options.product === file.options.product;
    if (isStillChosen) changeChosenProduct(kept, (own) => (own.edits = change(own.edits)));
  });
}

/**
 * The book may have taken a file's board since an entry was typed on it.
 * @param {ChainView} shown
 * @returns {ChainView}
 */
function boardToEdit(shown) {
  const { book } = currentState().desk;
  if (shown.board.isBooks || !isBooksMarket(book, shown.fitted.chain)) return shown;
  return { ...shown, book, board: { ...shown.board, isBooks: true, opened: book.market } };
}

/**
 * An edit is kept only once the service has made a market with it.
 * @param {ChainView} shown
 */
async function enter(shown, name, text) {
  const { board, chosen } = shown;
  const [kind, symbol] = name.split(" ");
  const vol_model = kind in MARKS ? chosen.vols : undefined;
  const input = { label: name, blank: "", read: vol_model === "black" ? points : number };
  const { [name]: value } = readInputs({ [name]: input }, { [name]: text });
  const edit = { kind, symbol, value, vol_model };
  const { book, chain } = currentState().desk;
  const { edits } = board.isBooks ? book : chosenProductOf(chain ?? shown.file);
  const checked = editedMarket(board.opened, withEdit(edits, edit));
  await explaining(checked, NOT_APPLIED);
  await changeEdits(shown, (standing) => withEdit(standing, edit));
}

// The service takes a Black vol as a decimal, and the board in percent.
function inBoardsUnits(message, vols) {
  const plain = message.replace(/\. A Black vol is a decimal.*/, "");
  if (vols !== "black") return plain;
  const inPercent = (_, words, vol) => `${words}${figure(100 * vol)}%`;
  const advice = plain === message ? "" : ". Here a Black vol of 35% is typed as 35.";
  return plain.replace(/(vol (?:is )?|not )(-?\d[\d.e-]*)(?!\w)/g, inPercent) + advice;
}

function enterInTurn(shown, name, text) {
  const setRefusal = (refusal) => changeScreen((screen) => (screen.refusedEntry = refusal));
  return inTurn(async () => {
    try {
      await enter(boardToEdit(shown), name, text);
      setRefusal(undefined);
    } catch (error) {
      // The board that it was typed on has gone, so the page's alert says this.
      if (error === MARKET_CHANGED) throw error;
      const message = inBoardsUnits(asObstacle(error).message, shown.chosen.vols);
      setRefusal({ subject: shown.subject, vols: shown.chosen.vols, name, text, message });
    }
  });
}

/** @param {ChainView} shown */
function textsOf({ months, chosen }) {
  const scale = chosen.vols === "black" ? 100 : 1;
  const plain = (value, digits) => figure(value, digits).replace("−", "-").replaceAll(",", "");
  // All of a month's vols have the places that suit its at-the-money one.
  function volText(vol, atm) {
    if (vol === null) return "";
    const places = Math.max(VOL_DIGITS - 1 - Math.floor(Math.log10(scale * atm || 1)), 0);
    return plain(Number((scale * vol).toFixed(places)) + 0, 12);
  }
  const entries = months.flatMap((month) => [
    ...month.futures.map(({ symbol, price }) => [nameOf("price", symbol), plain(price, 7)]),
    ...Object.keys(MARKS).map((kind) => [
      nameOf(kind, month.symbol),
      volText(month[kind], month.atm),
    ]),
  ]);
  return Object.fromEntries(entries);
}

function buildTable(months, vols, write) {
  const groups = [];
  function labelled(kind, symbol, label) {
    const group = inputGroup({ [nameOf(kind, symbol)]: { label } }, write, { when: "paused" });
    groups.push(group);
    return group.labels[0];
  }
  const rows = months.map(({ symbol, expiry_date, futures }) => {
    const prices = futures.map((future) => labelled("price", future, future));
    const marks = Object.entries(MARKS).map(([kind, title]) =>
      cell(labelled(kind, symbol, `${symbol} ${title.toLowerCase()}`), "mark"),
    );
    const choice = button(symbol, () => inputWriter("chain")("expiry", expiry_date));
    choice.value = expiry_date;
    const legs = element("div", { className: "legs" }, ...prices);
    return [heading(choice, { scope: "row" }), expiry_date, cell(legs), ...marks];
  });
  const units = vols === "black" ? "Black vols in %" : "Normal vols";
  const caption = `Type over a figure, or empty it to go back. ${units}`;
  const headings = ["Contract", "Expiry", "Future", ...Object.values(MARKS)];
  return { labels: [table(caption, [headings], rows)], groups };
}

export function monthsIn(view) {
  const box = view.querySelector(".board-months");
  const showNotice = noticeIn(view.querySelector(".refused-entry"));
  /** @type {ChainView} */
  let latest;

  /** @param {Screen_} screen */
  function refusalIn({ refusedEntry }) {
    const isOfThisBoard = refusedEntry?.subject === latest?.subject;
    return isOfThisBoard && refusedEntry?.vols === latest?.chosen.vols ? refusedEntry : undefined;
  }

  /** @param {State} state */
  function drawRefusal({ screen }) {
    const refusal = refusalIn(screen);
    const faults = [{ field: refusal?.name, message: refusal?.message }];
    showNotice(refusal && { title: NOT_APPLIED, faults });
  }

  /** @param {ChainView} shown */
  function draw(shown) {
    latest = shown;
    const { board, month, chosen } = shown;
    box.hidden = !board;
    if (!board) return;
    const months = shown.months.map(({ symbol, expiry_date, futures }) => {
      return { symbol, expiry_date, futures: futures.map((future) => future.symbol) };
    });
    // An input that is left as another board comes must still write to its own.
    const key = [shown.subject, months, chosen.vols];
    const built = buildOnce(box, key, () => {
      const own = { shown };
      async function write(name, text) {
        await enterInTurn(own.shown, name, text);
        // Emptying a figure that was the market's own changes nothing, so nothing else brings it back.
        if (!text.trim()) draw(latest);
      }
      return { ...buildTable(months, chosen.vols, write), own };
    });
    built.own.shown = shown;
    const refusal = refusalIn(currentState().screen);
    const texts = { ...textsOf(shown), ...(refusal && { [refusal.name]: refusal.text }) };
    for (const group of built.groups) group.show(texts);
    const typedOver = board.edits.map(({ kind, symbol }) => nameOf(kind, symbol));
    for (const input of box.querySelectorAll("input")) {
      input.classList.toggle("typed", typedOver.includes(input.name));
    }
    for (const choice of box.querySelectorAll("th button")) {
      choice.ariaPressed = String(choice.value === month.expiry_date);
    }
    drawRefusal(currentState());
  }

  return { draw, drawRefusal, clear: (shown) => changeEdits(shown, () => []) };
}
