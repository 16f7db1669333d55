import { markHandled } from '../host/promises.js';
import { type Check, messageOf, refuse } from './checks.js';

type Copy = (value: unknown) => unknown;

const noCopy: Copy = (value) => value;

function copyWith(copy: Copy, value: unknown): unknown {
  try {
    const copied = markHandled(copy(value));
    return copied instanceof Promise ? refuse(copied, 'the result of clone', 'the copy, not a promise') : copied;
  } catch (cause) {
    throw new TypeError(`swr-memo: the value cannot be copied: ${messageOf(cause)}`, { cause });
  }
}

/** What `clone: true` stands for. */
export const structuredCopy: Copy = (value) => copyWith(structuredClone, value);

/** Reads `clone` as the function that every value passes on its way in and out. */
export const cloning: Check<Copy> = (given, name) => {
  if (given === undefined || given === false) return noCopy;
  if (given === true && typeof structuredClone === 'function') return structuredCopy;
  if (typeof given !== 'function') refuse(given, name, 'a function, or true where there is a structuredClone');
  return (value) => copyWith(given as Copy, value);
};
