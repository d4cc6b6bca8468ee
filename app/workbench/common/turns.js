/**
 * Makes a function that runs tasks one at a time, in order. One that fails does not stop the next.
 * @returns {<Result>(task: () => Promise<Result>) => Promise<Result>}
 */
export function takingTurns() {
  /** @type {Promise<any>} */
  let latest = Promise.resolve();
  return function inTurn(task) {
    const result = latest.then(task);
    latest = result.catch(() => {});
    return result;
  };
}
