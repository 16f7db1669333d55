import { AsyncLocalStorage } from 'node:async_hooks';
import { processWide } from '../../core/host/process-wide.js';
import type { Reads } from './reads.js';

/** A source of one build may be followed by derived wrappers of both, so all copies of the package share this. */
export const context = processWide('derived', () => ({
  /** The attempt of a derived wrapper in which the present code runs. */
  attempt: new AsyncLocalStorage<Reads>(),
  /** How many wrappers have become sources. */
  sources: 0,
}));
