/** An object of a library that this package does not import. */
export type Methods = Record<string, (...args: unknown[]) => unknown>;

export const hasMethods = (object: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (object as Methods | undefined)?.[name] === 'function');
