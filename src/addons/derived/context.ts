import { AsyncLocalStorage } from 'node:async_hooks';
import { processWide } from '../../core/host/process-wide.js';
import type { Attempt } from './attempt.js';

/** A source of one build may be followed by derived wrappers of both, so all copies of the package share this. */
export const contexts = processWide('derived-contexts', () => new AsyncLocalStorage<Attempt['context']>());

/** The attempt of a derived wrapper in which the present code runs, unless that has ended. */
export const runningAttempt = (): Attempt | undefined => contexts.getStore()?.attempt;
