/** One value for all copies of this package in the process, such as the ESM and CommonJS builds. */
export function processWide<Value>(name: string, create: () => Value): Value {
  const holder = globalThis as Record<symbol, unknown>;
  const symbol = Symbol.for(`swr-memo.${name}`);
  if (!(symbol in holder)) Object.defineProperty(holder, symbol, { value: create(), configurable: true });
  return holder[symbol] as Value;
}
