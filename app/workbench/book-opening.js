// Opening files into the book. A file replaces the book's own only once the service has read it.

import { readAs } from "./book-files.js";
import { dayOf, marketOf } from "./book-market.js";
import { currentBook, setPart } from "./book-store.js";
import { copyOf } from "./storage.js";
import { optionalNumber } from "./typing.js";

function readingQuery(form) {
  const inputs = [...form.querySelectorAll(".reading [name]")];
  const typed = Object.fromEntries(inputs.map(({ name, value }) => [name, value.trim()]));
  return { ...typed, rate: optionalNumber(form, "rate") };
}

// Gives what readAs does, or else { file, role, reasons }.
async function tryToRead(form, file, role) {
  try {
    const source = { ...(await copyOf(file)), query: readingQuery(form) };
    const market = marketOf(await currentBook());
    return await readAs(role, source, market && dayOf(market));
  } catch (error) {
    const reasons = (error.faults ?? [error]).map(({ message }) => message);
    return { file, role, reasons };
  }
}

// Keeps what was read, and returns the files that were not.
async function keepReadings(readings) {
  const sources = readings.flatMap(({ source }) => source ?? []);
  const markets = readings.flatMap(({ market }) => market ?? []);
  const failures = readings.filter(({ reasons }) => reasons);
  if (sources.length) await setPart("files", sources);
  if (markets.length === 1) await setPart("market", markets[0]);
  if (markets.length > 1) {
    const name = markets.map((market) => market.name).join(", ");
    failures.push({ file: { name }, reasons: ["A book has one market. Open one of these files."] });
  }
  return failures;
}

// Files are opened in the order given, so that a slow one cannot replace a later one.
export function fileOpener(form) {
  let queue = Promise.resolve();
  let failures = [];

  function open(files, role) {
    queue = queue.then(async () => {
      const readings = await Promise.all(files.map((file) => tryToRead(form, file, role)));
      // A failure stays in view until that file, or another in its role, has been tried again.
      const isTriedAgain = (failure) =>
        failure.role === role || !failure.role || files.includes(failure.file);
      const standing = failures.filter((failure) => !isTriedAgain(failure));
      failures = [...standing, ...(await keepReadings(readings))];
    });
  }

  return {
    open,
    // The files that could not be read, once all have been tried.
    failures: () => queue.then(() => failures),
    tryAgain() {
      const retried = failures.filter(({ file }) => file instanceof File);
      for (const { file, role } of retried) open([file], role);
    },
    dismiss() {
      failures = [];
    },
  };
}
