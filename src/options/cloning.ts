import { type Check, messageOf, refuse } from './checks.js';

export const noCopy = (value: unknown): unknown => value;

/** Reads `clone` as the function that every value passes on its way in and out. */
export const cloning: Check<(value: unknown) => unknown> = (given, name) => {
  if (given === undefined || given === false) return noCopy;
  const copy = given === true ? globalThis.structuredClone : given;
  if (typeof copy !== 'function') refuse(given, name, 'a function, or true where there is a structuredClone');
  return (value) => {
    try {
      return copy(value);
    } catch (cause) {
      throw new TypeError(`swr-memo: the value cannot be copied: ${messageOf(cause)}`, { cause });
    }
  };
};
