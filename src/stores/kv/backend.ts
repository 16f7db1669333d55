export type KeyList = Iterable<unknown> | AsyncIterable<unknown>;

/** What the store needs of a backend. Each method may be synchronous. */
export interface Backend {
  get(key: string): unknown;
  /** `ttl` is in milliseconds, and may be `Infinity`. It must override any default TTL of the backend. */
  set(key: string, text: string, ttl: number): unknown;
  delete(key: string): unknown;
  /** Lists the keys that begin with `prefix`, and may list others too. Missing if the backend cannot list. */
  keys?: ((prefix: string) => KeyList | Promise<KeyList>) | undefined;
  /** True if the backend is known to throw whenever an operation fails. Its answers then need no second look. */
  readonly reportsFailures?: boolean;
}

/** An object of a library that this package does not import. */
export type Methods = Record<string, (...args: unknown[]) => unknown>;

export const hasMethods = (object: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (object as Methods | undefined)?.[name] === 'function');
