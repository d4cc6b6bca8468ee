// The book view: decides which book to show, or why there is none, and answers the user's changes.
//
// The sample is shown only while the user has given nothing. It never stands in for a part of the
// user's book that is missing, lost or refused.

import { saveInputs } from "./address.js";
import { Refusal } from "./api.js";
import { blotter } from "./book-blotter.js";
import { assemble, readSettings, valueBook } from "./book-data.js";
import { sampleBook } from "./book-files.js";
import * as bookForm from "./book-form.js";
import { ladders } from "./book-ladders.js";
import { marketOf } from "./book-market.js";
import { fileOpener } from "./book-opening.js";
import { showFigures, showFileNotes, showNotice, showStatus } from "./book-results.js";
import * as store from "./book-store.js";
import { FieldError, refresher } from "./forms.js";
import { listedProducts } from "./listed.js";
import { number } from "./typing.js";

const TYPING_PAUSE_MILLISECONDS = 350;
// The form's `own` field, which the address keeps, says what a book with no parts means: the sample
// is wanted, the user's book has been lost, or the user has emptied it.
const OWNERS = { sample: "", user: "true", emptied: "empty" };

function unreadNotice(failures, actions) {
  const lines = failures.flatMap(({ file, reasons }) =>
    reasons.map((reason) => `${file.name}: ${reason}`),
  );
  return {
    title: "A file could not be read",
    lines: [...lines, "Correct the file, or say how to read it under “If a file does not say”."],
    actions: { "Read it again": actions.readAgain, "Go on without it": actions.dismissFailures },
  };
}

function lostNotice({ lost }, actions) {
  const what = lost.length ? lost.join("; ") : "the book that this address was made with";
  return {
    title: "Your book could not be restored",
    lines: [`This browser does not have ${what}. Open your files again.`],
    actions: lost.length ? { "Go on without it": actions.dropLost } : {},
  };
}

function noMarketNotice(actions) {
  return {
    title: "The book needs a market",
    lines: [
      "Drop a settlement file or a saved market, or type one, starting with its valuation time.",
    ],
    actions: { "Use the made-up market": actions.useSampleMarket },
  };
}

const EMPTY_NOTICE = {
  title: "The book is empty",
  lines: ["Drop a settlement file and a positions file, or click a price in Chain."],
};

const NO_POSITIONS_NOTICE = {
  title: "The book has no positions",
  lines: ["Drop a positions file, type some lines, or click a price in Chain."],
};

function readDaysAhead(form) {
  const days = number(form, "days");
  if (days < 0) throw new FieldError(form.days, "Enter 0 or more days.");
  return days;
}

// All that the view shows of a book; or what there is, with a `notice` of what is in the way.
async function loadFigures(form, book, signal) {
  const settings = readSettings(form);
  const daysAhead = readDaysAhead(form);
  bookForm.checkRanges(form, book.ranges);
  /** @type {Record<string, any>} */
  let data = { book, market: marketOf(book) };
  try {
    data = { book, ...(await assemble(book)) };
    if (!data.positions.length) return { ...data, notice: NO_POSITIONS_NOTICE };
    const valued = await valueBook(data.market, data.positions, settings, book.ranges, signal);
    return { ...data, valued, products: await listedProducts(), daysAhead, signal };
  } catch (error) {
    if (!(error instanceof Refusal) || error.status === 401) throw error;
    const lines = error.faults.map(({ message }) => message);
    return { ...data, notice: { title: "The book cannot be valued", lines } };
  }
}

async function withSample(book) {
  return { ...book, ...(await sampleBook()), isSample: true };
}

export function start(view) {
  const form = view.querySelector("form");
  const opener = fileOpener(form);
  const showBlotter = blotter(view.querySelector(".blotter"));
  const showLadders = ladders(view, () => saveInputs(view));

  async function load(signal) {
    const failures = await opener.failures();
    const book = await store.currentBook();
    const isOwn = store.isUsersOwn(book);
    if (isOwn && !signal.aborted) form.own.value = OWNERS.user;
    if (!signal.aborted) bookForm.showParts(form, book, afterRemoval);

    if (failures.length) return { book, notice: unreadNotice(failures, actions) };
    const isLost = book.lost.length || (form.own.value === OWNERS.user && !isOwn);
    if (isLost) return { book, notice: lostNotice(book, actions) };
    if (!isOwn && form.own.value === OWNERS.emptied) return { book, notice: EMPTY_NOTICE };
    if (!isOwn) return loadFigures(form, await withSample(book), signal);
    if (!marketOf(book)?.valuation_time) return { book, notice: noMarketNotice(actions) };
    return loadFigures(form, book, signal);
  }

  function show(data) {
    const { book, notice, valued } = data;
    view.classList.remove("opening");
    bookForm.showParts(form, book, afterRemoval);
    showStatus(view, data);
    showNotice(view, notice);
    showFileNotes(view, data);
    if (notice) return undefined;
    bookForm.showRangeInputs(form, valued.report, data.products, book.ranges);
    showFigures(view, valued);
    showBlotter(valued);
    return showLadders(valued, data.daysAhead, data.signal);
  }
  const refresh = refresher(view, load, show);

  // The user has removed something, so a book that is now empty is not a lost one.
  function afterRemoval() {
    form.own.value = OWNERS.emptied;
    return refresh();
  }

  // The figures of the earlier files are put away at once, since reading takes some seconds.
  function refreshAfterReading() {
    form.own.value = OWNERS.user;
    view.classList.add("opening");
    showNotice(view, { title: "Reading…", lines: ["A whole settlement file takes some seconds."] });
    return refresh();
  }

  function open(files, role) {
    opener.open(files, role);
    refreshAfterReading();
  }

  const useSampleMarket = async () => store.setPart("market", (await sampleBook()).market);
  const actions = {
    readAgain() {
      opener.tryAgain();
      refreshAfterReading();
    },
    dismissFailures() {
      opener.dismiss();
      afterRemoval();
    },
    dropLost: () => store.dropLostParts().then(afterRemoval),
    useSampleMarket: () => useSampleMarket().then(refresh),
  };

  form.sample.onclick = async () => {
    const question = "Remove your positions and market from this browser, and open the sample?";
    if (store.isUsersOwn(await store.currentBook()) && !confirm(question)) return;
    // A file that is still being read would otherwise land in the cleared book.
    await opener.failures();
    await store.clearBook();
    opener.dismiss();
    form.own.value = OWNERS.sample;
    refresh();
  };
  for (const input of form.querySelectorAll("[type=file]")) {
    input.onchange = () => {
      open([...input.files], input.dataset.role);
      // Otherwise choosing the same file again, once it has changed, would do nothing.
      input.value = "";
    };
  }
  view.addEventListener("files", ({ detail: files }) => open(files));
  bookForm.startMarketEditor(form, async (edit) => {
    await store.changePart("edits", (edits = []) => [...edits, edit]);
    refresh();
  });

  let pause;
  form.oninput = ({ target }) => {
    if (target.type === "file" || target.closest(".reading, .editor")) return;
    if (target === form.typed) {
      const isBlank = !target.value.trim();
      store.setPart("typed", isBlank ? "" : target.value);
      // The user may just have deleted the last line. If not, `load` marks the book as the user's.
      form.own.value = OWNERS.emptied;
    }
    if (target.dataset.scan) bookForm.keepRange(target);
    view.querySelector(".results").setAttribute("aria-busy", "true");
    clearTimeout(pause);
    pause = setTimeout(refresh, TYPING_PAUSE_MILLISECONDS);
  };
  store.onChangeInOtherTab(() => {
    if (!view.hidden) refresh();
  });

  return function showView() {
    // Chain may have changed the book since it was last shown.
    showNotice(view, { title: "Valuing the book…" });
    view.classList.add("opening");
    return refresh();
  };
}
