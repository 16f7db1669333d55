/** `withSignal` keeps its function under this symbol. It is registered, so that the ESM and CommonJS builds know each other's functions. */
export const TAKES_SIGNAL: unique symbol = Symbol.for('swr-memo.withSignal');

export type LoadFunction = ((...args: unknown[]) => unknown) & { [TAKES_SIGNAL]?: LoadFunction };
