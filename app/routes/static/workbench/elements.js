// Small pieces of page. Strings always become text nodes, never markup.

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function coloured(node, colour) {
  node.style.setProperty("--colour", colour);
  return node;
}

export function figure(value, digits = 5) {
  if (value && Math.abs(value) < 1e-4) return value.toExponential(1).replaceAll("-", "−");
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits }).replace("-", "−");
}

export function fixed(value, places) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  return value.toLocaleString("en-US", { ...digits, signDisplay: "negative" }).replace("-", "−");
}

export const cell = (text, className = "") => element("td", { className }, text);
export const heading = (text, more = {}) => element("th", more, text);
export const money = (amount) => cell(fixed(amount, 0), amount <= -0.5 ? "loss" : "");

// `headings` and `rows` are lists of rows, each of cells or plain text.
export function table(caption, headings, rows) {
  const line = (wrap) => (cells) =>
    element("tr", {}, ...cells.map((each) => (each instanceof Node ? each : wrap(each))));
  const parts = [
    element("thead", {}, ...headings.map(line(heading))),
    element("tbody", {}, ...rows.map(line(cell))),
  ];
  const frame = { className: "rows", tabIndex: 0, role: "region", ariaLabel: caption };
  const scrolling = element("div", frame, element("table", {}, ...parts));
  return element("div", { className: "table" }, element("h3", {}, caption), scrolling);
}

export function download(label, name, text) {
  const save = () => {
    const href = URL.createObjectURL(new Blob([text()]));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return element("button", { type: "button", onclick: save }, label);
}

export function showWarnings(view, warnings) {
  const distinct = [...new Set(warnings)];
  view
    .querySelector(".warnings")
    .replaceChildren(listing(`Warnings: ${distinct.length}`, distinct, true));
}

export function card({ title, colour }, headline, note) {
  const parts = [element("h3", {}, title), element("strong", {}, headline), element("p", {}, note)];
  return coloured(element("div", { className: "card" }, ...parts), colour);
}

export function listing(title, items, open = false) {
  if (!items.length) return "";
  const list = element("ul", { tabIndex: 0 }, ...items.map((item) => element("li", {}, item)));
  return element("details", { open }, element("summary", {}, title), list);
}

function command(text) {
  const shown = element("pre", { tabIndex: 0 }, text);
  const button = element("button", { type: "button" }, "Copy");
  button.onclick = async () => {
    getSelection().selectAllChildren(shown);
    // The clipboard is offered only over HTTPS and on localhost; elsewhere the text stays selected.
    const copied = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    button.textContent = copied ? "Copied" : "Press Ctrl+C";
  };
  return element("div", { className: "command" }, shown, button);
}

export function showCommands(view, commands) {
  const title = element("summary", {}, "The same with curl");
  const box = view.querySelector(".commands");
  const open = box.firstChild?.open ?? false;
  box.replaceChildren(element("details", { open }, title, ...commands.map(command)));
}
