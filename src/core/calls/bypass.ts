import { runOnce } from '../attempts/retry.js';
import type { Core } from '../core.js';
import type { Outcome } from '../flights/outcome.js';
import { replyLater } from './replies.js';

/** A closed wrapper calls its function directly. */
export function bypass(core: Core, args: unknown[], self: unknown, withStatus: boolean): Promise<unknown> {
  const { removals } = core.reporter;
  const key = removals ? core.reader.callOf(args).key : '';
  const outcome = runOnce(core, { key, args }, self).then((loaded): Outcome => {
    if (loaded.ok) removals?.dropped(key, loaded.result);
    return { ...loaded, kind: 'direct', status: 'miss' };
  });
  return replyLater(core, key, outcome, withStatus);
}
