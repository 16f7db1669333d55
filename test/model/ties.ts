/** Bounds the search when the wrapper is wrong under every order. */
const MAX_ORDERS = 300;

/**
 * Calls `run(breakTie)` until it passes, with another order of the tied timers each time. An order lists the pick for
 * each tie, and later ties get 0. The tie that came last before a failure is the first to be changed. If no order
 * passes, this rejects with the error of the first.
 */
export async function inSomeOrder(run) {
  const orders = [[]];
  const errors = [];
  /** Many orders lead to the same situation, and its ties need trying only once. */
  const tried = new Set();
  while (orders.length && errors.length < MAX_ORDERS) {
    const picks = orders.pop();
    let ties = 0;
    function breakTie(count, situation) {
      if (ties === picks.length) {
        if (!tried.has(situation)) for (let other = 1; other < count; other++) orders.push([...picks, other]);
        tried.add(situation);
        picks.push(0);
      }
      return picks[ties++];
    }
    try {
      return await run(breakTie);
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}
