export function ignore(): void {}

/** Keeps a promise from surfacing as an unhandled rejection. Whoever awaits it still gets the error. */
export function markHandled<Value>(value: Value): Value {
  if (value instanceof Promise) value.catch(ignore);
  return value;
}

export function rejection(error: unknown): Promise<never> {
  return markHandled(Promise.reject(error));
}

export interface Deferred<Value = void> {
  promise: Promise<Value>;
  resolve(value: Value | Promise<Value>): void;
  reject(error: unknown): void;
}

export function defer<Value = void>(): Deferred<Value> {
  let resolve!: Deferred<Value>['resolve'];
  let reject!: Deferred<Value>['reject'];
  const promise = new Promise<Value>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

/**
 * Returns a trigger for `action`. The action runs at most once, just after the trigger is called. It runs in the async
 * context of the present call, whoever calls the trigger.
 */
export function inThisContext(action: () => unknown): () => void {
  const { promise, resolve } = defer();
  promise.then(action);
  return resolve;
}
