// Inputs live in the address, so that a reload or a link restores them.

const inputsOf = (form) =>
  [...form.querySelectorAll("input, select, textarea")].filter(({ type }) => type !== "file");
const keyOf = (input) => input.dataset.key ?? input.name;
const valueOf = (input) => (input.type === "checkbox" ? String(input.checked) : input.value);

function defaultOf(input) {
  if (input.type === "checkbox") return String(input.defaultChecked);
  return input.dataset.default ?? input.options?.[0].value ?? input.defaultValue;
}

export function readAddress() {
  const [, view, query = ""] = /^#?([^?]*)\??(.*)$/s.exec(location.hash);
  return { view, given: new URLSearchParams(query) };
}

export function restore(form, given) {
  for (const input of inputsOf(form)) {
    const value = given.get(keyOf(input)) ?? defaultOf(input);
    if (input.type === "checkbox") input.checked = value === "true";
    // A list that a file fills holds the wanted choice until the file is read.
    else if (input.options && "default" in input.dataset) input.replaceChildren(new Option(value));
    else input.value = value;
    if (given.has(keyOf(input))) input.closest("details")?.setAttribute("open", "");
  }
}

export function remember(view) {
  const changed = inputsOf(view.querySelector("form")).filter(
    (each) => valueOf(each) !== defaultOf(each),
  );
  const query = new URLSearchParams(changed.map((each) => [keyOf(each), valueOf(each)]));
  const name = view.id.replace("-view", "");
  const address = `#${name}${changed.length ? `?${query}` : ""}`;
  document.querySelector(`nav [href^="#${name}"]`).setAttribute("href", address);
  // The address changes a moment before the view does, and must not be changed back.
  const asked = document.getElementById(`${readAddress().view}-view`) ?? view;
  if (!view.hidden && asked === view) history.replaceState(null, "", address);
}
