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
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits }).replace("-", "−");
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
  const open = box.firstChild?.open ?? true;
  box.replaceChildren(element("details", { open }, title, ...commands.map(command)));
}
