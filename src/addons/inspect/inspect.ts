import { boolean, checkArgument, fields, optional } from '../../core/options/checks.js';
import { Groups } from './groups.js';
import type { Row } from './row.js';
import { summarize } from './summary.js';

export interface InspectOptions {
  /**
   * Also shows error messages, and lists each wrapper's keys and values on the page.
   * @default false
   */
  showData?: boolean | undefined;
}

/** Its functions need no `this`. */
export interface Inspector {
  /** One row for each name, oldest first. */
  report(): Row[];
  /** Ends the watching, and drops what was measured. */
  close(): void;
}

const readOptions = fields({ showData: optional(boolean, false) });

/**
 * Watches every wrapper in the process, and says what other options would have done on the same traffic. It opens no
 * port, and leaves authentication to you.
 *
 * @example
 * const inspector = inspect();
 * app.use('/caches', requireAdmin, inspector.handle);
 */
export function inspect(options?: InspectOptions): Inspector {
  const { showData } = checkArgument(inspect, readOptions, options);
  const groups = new Groups(showData);
  return {
    report: () => groups.list().map((group) => summarize(group, Date.now()).row),
    close: () => groups.close(),
  };
}
