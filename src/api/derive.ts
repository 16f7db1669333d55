/**
 * A function made by `derived` has what sets its wrapper up under this symbol. The symbol is registered, so that the ESM
 * and CommonJS builds agree on it.
 */
export const DERIVE: unique symbol = Symbol.for('swr-memo.derive');

/** Is `undefined` for any other function. */
export const deriveOf = (fn: object): unknown => (fn as { [DERIVE]?: unknown })[DERIVE];
