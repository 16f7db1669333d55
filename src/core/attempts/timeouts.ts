import type { Core } from '../core.js';
import type { Flight } from '../flights/flight.js';

const LEAST_BACKGROUND_LIMIT = 30_000;

/**
 * How long an attempt may take. Without the `timeout` option, only background work has a limit. That follows the longest
 * successful attempt, so that a slow function is still refreshed.
 */
export function timeLimit({ settings, attempts }: Core, background: boolean): number {
  return settings.timeout ?? (background ? Math.max(LEAST_BACKGROUND_LIMIT, attempts.longest * 2) : Infinity);
}

/** Whether a load that has no limit has run for longer than a background one may. It has then probably hung. */
export function seemsHung(core: Core, { background, startedAt }: Flight): boolean {
  return core.settings.timeout === undefined && !background && Date.now() - startedAt >= timeLimit(core, true);
}
