// What stands between the user and a figure: a wrong input, a refusal, or something still to give.

export class Obstacle extends Error {
  /**
   * @param {string} title
   * @param {Fault[]} faults
   * @param {Record<string, () => any>} actions A function for each button's label.
   */
  constructor(title, faults = [], actions = {}) {
    super(faults[0]?.message ?? title);
    this.title = title;
    this.faults = faults;
    this.actions = actions;
    // The service's, if it was asked; 0 if it did not answer.
    this.status = undefined;
  }
}

export const WRONG_INPUT = "Check this input";
export const wrongInput = (field, message) => new Obstacle(WRONG_INPUT, [{ field, message }]);

// Too large, and invalid: the refusals that a change of input can cure.
export const isRefusal = (error) => [413, 422].includes(error.status);

// The page's own objection, or a refusal. Asking again may cure any other failure.
export const needsOtherInput = (error) =>
  error instanceof Obstacle && (error.status === undefined || isRefusal(error));

/**
 * The reply; or { refused }, if the service found the request wrong. Other failures are thrown.
 * @template Reply
 * @param {Promise<Reply>} pendingReply
 * @returns {Promise<Partial<Reply> & { refused?: Obstacle }>}
 */
export async function orRefusal(pendingReply) {
  try {
    return await pendingReply;
  } catch (error) {
    if (isRefusal(error)) return /** @type {any} */ ({ refused: error });
    throw error;
  }
}

/**
 * The reply. A refusal takes this title and these actions, and each of its faults the `details`.
 * @template Reply
 * @param {Promise<Reply>} pendingReply
 * @param {Partial<Fault>} details
 */
export async function explaining(pendingReply, title, details = {}, actions = {}) {
  try {
    return await pendingReply;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const faults = error.faults.map((fault) => ({ ...details, ...fault }));
    throw Object.assign(new Obstacle(title, faults, actions), { status: error.status });
  }
}
