/** What a bus tells its store. */
export interface BusListener {
  /** Passes on a message. It may be one that this process has published. */
  message(text: string): void;
  /** Says that the subscription is up, and that messages may have been missed before. */
  gap(): void;
  /** Tells `onError` that the subscription does not work. */
  report(error: unknown): void;
}

/** Carries text to every process. The messages may arrive in any order, and more than once. */
export interface Bus {
  /** Sends a text of under 8,000 bytes. It throws or rejects if the bus has not taken it. */
  publish(text: string): unknown;
  /** Starts a subscription, and returns a function that ends it. */
  subscribe(listener: BusListener): () => unknown;
}

/** A bus that has to connect. It calls `gap` or `report` after its first try, and the first loads wait for that. */
export type ConnectingBus = Bus & { readonly connects?: true };

export const hasMethods = (given: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (given as Record<string, unknown> | undefined)?.[name] === 'function');

/** It has only digits and underscores. A page that is not served over HTTPS lacks `randomUUID`. */
export const randomId = (): string => crypto.getRandomValues(new Uint32Array(2)).join('_');
