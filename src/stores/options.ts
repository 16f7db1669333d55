import { type Check, optional, refuse } from '../core/options/checks.js';
import { positiveDuration } from '../core/options/duration.js';
import { defaultSerializer, type Serializer } from './serializer.js';

export const wholeDuration: Check<number> = (given, name) => {
  const milliseconds = Math.ceil(positiveDuration(given, name));
  return Number.isSafeInteger(milliseconds) ? milliseconds : refuse(given, name, 'a finite duration', true);
};

export const serializer: Check<Serializer> = optional((given, name) => {
  const { stringify, parse } = (given ?? {}) as Serializer;
  return typeof stringify === 'function' && typeof parse === 'function'
    ? (given as Serializer)
    : refuse(given, name, 'an object with stringify and parse');
}, defaultSerializer);
