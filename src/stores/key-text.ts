import type { Key } from '../api/options.js';

/** A letter for the type keeps the number 1 apart from the string '1'. It is part of both stores' formats. */
export const keyToText = (key: Key): string => (typeof key === 'number' ? `n${key}` : `s${key}`);

export const textToKey = (text: string): Key => (text[0] === 'n' ? Number(text.slice(1)) : text.slice(1));
