/** Bounds the search when the wrapper is wrong under every order. */
const MAX_ORDERS = 100;

/**
 * Calls `run(breakTie)` until it passes, with another order of the tied timers each time. An order lists the pick for
 * each tie, and later ties get 0. The tie that came last before a failure is the first to be changed. If no order
 * passes, this rejects with the error of the first.
 */
export async function inSomeOrder(run) {
  const orders = [[]];
  const errors = [];
  while (orders.length && errors.length < MAX_ORDERS) {
    const picks = orders.pop();
    let ties = 0;
    function breakTie(count) {
      if (ties === picks.length) {
        for (let other = 1; other < count; other++) orders.push([...picks, other]);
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
