// The parts of the Book view's form that show and change what the book is made of.

import { contractText } from "./book-blotter.js";
import { EDIT_KINDS, editText } from "./book-market.js";
import { changePart, setPart } from "./book-store.js";
import { distinct } from "./columns.js";
import { button, element, figure, signed } from "./elements.js";
import { FieldError, clearErrors, showError } from "./forms.js";
import { number, readNumber } from "./typing.js";

// What becomes of a kind of spread option that is given no range.
const SPREAD_HINTS = { calendar_spread: "not apart", spread: "from its vol" };

function listItem(text, remove) {
  const item = element("li", {}, element("span", {}, text));
  if (remove) item.append(Object.assign(button("×", remove), { ariaLabel: `Remove ${text}` }));
  return item;
}

export function tradeText(trade) {
  const lots = signed(figure(trade.quantity, 8));
  return `${lots} ${contractText(trade)} at ${figure(trade.trade_price, 8)}`;
}

// Lists the files, trades and typed changes. Those of the sample cannot be removed.
export function showParts(form, book, refresh) {
  const remover = (part, rest) => (book.isSample ? null : () => setPart(part, rest).then(refresh));
  function items(part, textOf) {
    const all = book[part] ?? [];
    return all.map((each, index) => listItem(textOf(each), remover(part, all.toSpliced(index, 1))));
  }
  const market = book.market ? [listItem(book.market.name, remover("market", undefined))] : [];
  const files = items("files", ({ name }) => name);
  form.querySelector(".market-parts").replaceChildren(...market, ...items("edits", editText));
  form.querySelector(".position-parts").replaceChildren(...files, ...items("trades", tradeText));
  if (form.typed !== document.activeElement) form.typed.value = book.typed ?? "";
  if (book.typed) form.typed.closest("details").open = true;
}

/**
 * One input for the price range of each commodity and spread option product that is held, and for
 * any other range that has been typed.
 * @param {BookReport} report
 * @param {Map<string, Schemas["Product"]>} products
 */
export function showRangeInputs(form, report, products, ranges = {}) {
  const { totals, value } = report;
  const box = form.querySelector(".ranges");
  const hintOf = (code) => SPREAD_HINTS[products.get(code)?.kind];
  const spreads = value.contracts.product.filter((code) => hintOf(code));
  const typed = Object.keys(ranges).filter((name) => ranges[name]);
  const names = distinct([...totals.name, ...spreads, ...typed]);
  const shownNames = [...box.querySelectorAll("input")].map(({ dataset }) => dataset.scan);
  // Making the inputs again would take the focus from them.
  if (String(names) !== String(shownNames)) {
    const labels = names.map((name) => {
      const input = element("input", { placeholder: hintOf(name) ?? "as above" });
      input.dataset.scan = name;
      return element("label", {}, `${name} range`, input);
    });
    box.replaceChildren(...labels);
  }
  for (const input of box.querySelectorAll("input")) {
    if (input !== document.activeElement) input.value = ranges[input.dataset.scan] ?? "";
  }
}

export function keepRange({ dataset, value }) {
  return changePart("ranges", (ranges) => ({ ...ranges, [dataset.scan]: value.trim() }));
}

export function checkRanges(form, ranges = {}) {
  for (const input of form.querySelectorAll(".ranges input")) {
    const typed = ranges[input.dataset.scan];
    if (typed && !(readNumber(typed) >= 0)) {
      throw new FieldError(input, "Enter price units or a percentage, such as 7.5 or 10%.");
    }
  }
}

function readEdit(form) {
  const kind = form.edit_kind.value;
  const edit = { kind };
  for (const [name, example] of Object.entries(EDIT_KINDS[kind].examples)) {
    const input = form[`edit_${name}`];
    const text = input.value.trim().toUpperCase();
    if (!text) throw new FieldError(input, `Enter one such as ${example}.`);
    edit[name] = name === "value" ? number(form, input.name) : text;
  }
  return edit;
}

// Wires up the inputs that add a typed change to the market. `addEdit` is given each change.
export function startMarketEditor(form, addEdit) {
  const inputs = [...form.querySelectorAll(".editor input")];
  function showInputsOfKind() {
    const { examples } = EDIT_KINDS[form.edit_kind.value];
    for (const input of inputs) {
      const example = examples[input.name.replace("edit_", "")];
      input.parentNode.hidden = !example;
      input.placeholder = example ?? "";
      input.value = "";
      input.toggleAttribute("data-share", Boolean(example?.endsWith("%")));
    }
  }
  function add() {
    clearErrors(form);
    try {
      addEdit(readEdit(form));
      showInputsOfKind();
    } catch (error) {
      showError(error);
    }
  }
  const kinds = Object.entries(EDIT_KINDS).map(([kind, { title }]) => new Option(title, kind));
  form.edit_kind.replaceChildren(...kinds);
  form.edit_kind.onchange = showInputsOfKind;
  form.add_edit.onclick = add;
  for (const input of inputs) input.onkeydown = ({ key }) => (key === "Enter" ? add() : undefined);
  showInputsOfKind();
}
