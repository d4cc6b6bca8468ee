// The top of the Book view: what the book is made of, and the inputs that change that.

import { openInChain } from "../chain/file.js";
import { button, element, singleButton, tradeText, viewNamed } from "../common/elements.js";
import { buildOnce, drawInputs, inputGroup, onFilesChosen, readInputs } from "../common/inputs.js";
import { contractTerms } from "../common/listed.js";
import { asObstacle, noticeIn } from "../common/panel.js";
import { localToday } from "../common/typing.js";
import {
  EDIT_KINDS,
  NOT_APPLIED,
  dayOf,
  editKey,
  editText,
  editedMarket,
  inTurn,
  latestEdits,
  withEdit,
} from "../desk/edits.js";
import { dismiss, openInBook, recordsOfFiles, setOption } from "../desk/opening.js";
import { OPTIONS, optionsPanel } from "../desk/options.js";
import { DYNAMICS_INPUT } from "../desk/valuation.js";
import { emptyBook, emptyDesk, ownBook, replaceMarket } from "../state/desk.js";
import { changeDesk, changeOnSameMarket, changeScreen, currentState } from "../state/store.js";

const TYPED_INPUT = {
  typed: {
    label: "They are added to those of any file",
    lines: 5,
    blank: "LOG27 -20 call 65\nCLG27 9",
    isWide: true,
  },
};
const ROLE_INPUT = {
  role: {
    label: "Read it as",
    choices: {
      "": "whatever it is",
      positions: "positions",
      market: "a market",
      history: "a history",
    },
  },
};
const KIND_INPUT = {
  kind: {
    label: "Kind",
    choices: Object.fromEntries(
      Object.entries(EDIT_KINDS).map(([kind, { title }]) => [kind, title]),
    ),
  },
};
const WHEN = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

const view = viewNamed("book");
const within = (selector) => view.querySelector(selector);

export const settingWriter = (name, text) => changeDesk(({ settings }) => (settings[name] = text));

function listItem(text, remove, ...more) {
  const cross = singleButton("×", remove);
  cross.ariaLabel = `Remove ${text}`;
  return element("li", {}, element("span", {}, text), cross, ...more);
}

/**
 * A file's line in a list, with its own options. `source` is what the service read, if that is kept.
 * @param {{ name: string, opened?: number }} part
 * @param {UserFile | undefined} source
 */
function fileItem({ name, opened }, source, inputs, remove, ...more) {
  const text = opened ? `${name}, opened ${WHEN.format(opened)}` : name;
  if (!source) return { node: listItem(text, remove) };
  const { id } = source;
  const kept = () => filesOf(currentState().desk.book).find((file) => file.id === id);
  const write = (option, typed) => kept() && setOption(kept(), option, typed);
  const panel = optionsPanel("How to read it", source, inputs, write);
  return {
    node: listItem(text, remove, ...more, panel.node),
    show: () => panel.show(kept().options),
  };
}

/**
 * The files that wait come first, since theirs are the options that were typed last.
 * @param {Book} book
 */
const filesOf = ({ unread, positions, histories, market }) =>
  [unread, positions, histories, market?.source ?? []].flat();

function drawFiles(selector, key, makeItems) {
  const built = buildOnce(within(selector), key, () => {
    const items = makeItems();
    return { labels: items.map(({ node }) => node), items };
  });
  for (const item of built.items) item.show?.();
}

/** @param {Book} book */
function drawFileLists(book) {
  // A corrected file keeps its id.
  const versions = (files) => files.map(({ id, opened }) => [id, opened]);
  function removing(id, change) {
    return () => {
      dismiss([{ id }]);
      changeDesk((desk) => change(desk.book));
    };
  }
  for (const [list, role] of [
    ["positions", "positions"],
    ["histories", "history"],
  ]) {
    const remove = ({ id }) =>
      removing(id, (kept) => (kept[list] = kept[list].filter((file) => file.id !== id)));
    const makeItems = () =>
      book[list].map((file) => fileItem(file, file, OPTIONS[role], remove(file)));
    drawFiles(`.${list}`, versions(book[list]), makeItems);
  }
  const markets = book.market ? [book.market] : [];
  drawFiles(".market", versions(markets), () =>
    markets.map((market) => {
      const remove = removing(market.id, (kept) => replaceMarket(kept, undefined));
      return fileItem(market, market.source, OPTIONS.market, remove);
    }),
  );

  const known = filesOf({ ...book, unread: [] }).map(({ id }) => id);
  const unread = book.unread.filter(({ id }) => !known.includes(id));
  const roles = unread.map(({ id, opened, options }) => [id, opened, options.role]);
  drawFiles(".unread", roles, () =>
    unread.map((file) => {
      const anyRole = Object.assign({}, ...Object.values(OPTIONS));
      const inputs = { ...ROLE_INPUT, ...(OPTIONS[file.options.role] ?? anyRole) };
      const toChain = button("Open it in Chain", () => {
        dismiss([file]);
        openInChain({ ...file, options: {} });
      });
      return fileItem({ name: file.name }, file, inputs, () => dismiss([file]), toChain);
    }),
  );
}

/** @param {Book} book */
function drawChanges({ edits, setAside, trades }) {
  const changeBook = (change) => changeDesk(({ book }) => change(book));
  function editItem(list, edit, text, ...more) {
    const isOther = (each) => editKey(each) !== editKey(edit);
    return listItem(
      text,
      () => changeBook((book) => (book[list] = book[list].filter(isOther))),
      ...more,
    );
  }
  function asideItem(edit) {
    const again = button("Apply it again", () =>
      changeBook((book) => {
        const own = book.setAside.filter((each) => editKey(each) === editKey(edit));
        book.edits = own.reduce(withEdit, book.edits);
        book.setAside = book.setAside.filter((each) => editKey(each) !== editKey(edit));
      }),
    );
    return editItem("setAside", edit, `Not applied to this market. ${editText(edit)}`, again);
  }
  function tradeItem(trade) {
    const isOther = ({ key }) => key !== trade.key;
    return listItem(tradeText(trade), () =>
      changeBook((book) => (book.trades = book.trades.filter(isOther))),
    );
  }
  buildOnce(within(".edits"), [edits, setAside], () => ({
    labels: [
      ...latestEdits(edits).map((edit) => editItem("edits", edit, editText(edit))),
      ...latestEdits(setAside).map(asideItem),
    ],
  }));
  buildOnce(within(".trades"), trades, () => ({ labels: trades.map(tradeItem) }));
}

const showEditorNotice = noticeIn(within(".editor .notice"));
const kindIn = (editor) => readInputs(KIND_INPUT, editor).kind;

function writeEditor(name, text) {
  changeScreen((screen) => {
    const earlier = name === "kind" ? {} : screen.editor;
    screen.editor = { ...earlier, [name]: text };
    delete screen.editorFaults;
  });
}

/**
 * The edit takes its symbol as a market spells it, such as CLU20 for CLU0.
 * @param {Book} typedOn
 * @param {Edit} typed
 */
async function putInMarket(typedOn, typed) {
  const times = currentState().desk.book.edits.filter(({ kind }) => kind === "time");
  const { market } = await editedMarket(typedOn.market, times);
  const day = dayOf(market) ?? localToday();
  const [contract] = typed.symbol ? await contractTerms([typed.symbol], day) : [];
  const edit = contract ? { ...typed, symbol: contract.symbol } : typed;
  const add = ({ book }) => (book.edits = withEdit(book.edits, edit));
  await changeOnSameMarket(typedOn, add);
}

async function addEdit() {
  const { screen, desk } = currentState();
  const kind = kindIn(screen.editor);
  try {
    const edit = { kind, ...readInputs(EDIT_KINDS[kind].inputs, screen.editor, "edit") };
    writeEditor("kind", kind);
    await inTurn(() => putInMarket(desk.book, edit));
  } catch (error) {
    const { faults } = asObstacle(error);
    changeScreen((now) => Object.assign(now, { editor: screen.editor, editorFaults: faults }));
  }
}

/** @param {Screen_} screen */
function drawEditor({ editor, editorFaults: faults }) {
  const inputs = { ...KIND_INPUT, ...EDIT_KINDS[kindIn(editor)].inputs };
  drawInputs(within(".editor .inputs"), inputs, editor, writeEditor, { scope: "edit" });
  showEditorNotice(faults && { title: NOT_APPLIED, faults });
}

function startAgain() {
  const { isSample } = currentState().desk.book;
  const question = "Remove your book and its settings from this browser, and open the sample?";
  if (!isSample && !confirm(question)) return;
  const { settings, ranges } = emptyDesk();
  changeDesk((desk) => Object.assign(desk, { book: emptyBook(!isSample), settings, ranges }));
}

const writeTyped = (_, text) => changeDesk((desk) => (ownBook(desk).typed = text));
const typed = inputGroup(TYPED_INPUT, writeTyped, { scope: "typed" });
const dynamics = inputGroup(DYNAMICS_INPUT, settingWriter);
within(".typed").append(...typed.labels);
within(".dynamics").append(...dynamics.labels);
within("[name=again]").onclick = startAgain;
within("[name=add_edit]").onclick = addEdit;
within(".editor .inputs").onkeydown = ({ key }) => (key === "Enter" ? addEdit() : undefined);
for (const input of view.querySelectorAll("[type=file]")) {
  onFilesChosen(input, async (files) =>
    openInBook(await recordsOfFiles(files), input.dataset.role),
  );
}

/** @param {State} state */
export function drawParts({ desk, screen }) {
  const { book, settings } = desk;
  drawFileLists(book);
  drawChanges(book);
  drawEditor(screen);
  typed.show(book);
  dynamics.show(settings);
  // Typed positions are never folded out of sight.
  if (book.typed.trim()) within(".typed").open = true;
  within("[name=again]").textContent = book.isSample
    ? "Start an empty book"
    : "Clear, and open the sample";
}
