import type { Key } from '../api/options.js';
import type { Change } from '../api/store.js';
import { attempt, type Task } from '../attempts/attempt.js';
import { timeoutOf } from '../attempts/retry.js';
import type { TableListener } from '../entries/table.js';
import { Alarm } from '../host/alarm.js';
import { defer } from '../host/promises.js';
import type { Call, CallReader } from '../keys/call.js';
import { keyOf } from '../keys/encode.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';

type VersionChange = Change & { type: 'version' };

/** Polls the data set's version, and remembers how to load each entry again. It stands in for the keyer to see calls. */
export class VersionWatch implements CallReader, TableListener {
  private readonly options: NonNullable<Settings['version']>;
  private readonly uses = new Map<Key, { call: Call; usedAt: number }>();
  private readonly task: Task = { waiters: 0 };
  private readonly alarm = new Alarm(this);
  private known: string | undefined;
  private dueAt = 0;
  private stopped = false;

  constructor(
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly keyer: CallReader,
    private readonly onVersion: (change: VersionChange) => void,
  ) {
    this.options = settings.version as NonNullable<Settings['version']>;
  }

  /** Notes a use of the key, and polls if a check is due: the first, or one whose timer the host has lost. */
  callOf(args: unknown[], self?: unknown): Call {
    const call = this.keyer.callOf(args, self);
    const usedAt = Date.now();
    if (this.uses.has(call.key)) this.uses.set(call.key, { call, usedAt });
    this.task.timer?.fireIfDue();
    if (usedAt >= this.dueAt) this.tick();
    return call;
  }

  stored(call: Call): void {
    if (!this.uses.has(call.key)) this.uses.set(call.key, { call, usedAt: Date.now() });
  }

  removed(key: Key): void {
    this.uses.delete(key);
  }

  /** The latest call of the key, if it is recent enough for the entry to outlive a change. */
  recentCall(key: Key): Call | undefined {
    const use = this.uses.get(key);
    return use && Date.now() - use.usedAt <= this.options.keepUsedWithin ? use.call : undefined;
  }

  tick(): number {
    const done = defer();
    this.pollIn(Infinity);
    this.hooks.waitUntil(done.promise);
    const name = `the version check of ${this.hooks.name}`;
    attempt(
      { fn: this.options.check, args: [], timeout: timeoutOf(this.settings, true), name },
      this.task,
      (ok, result) => {
        done.resolve();
        if (this.stopped) return;
        this.pollIn(this.options.every);
        try {
          if (!ok) throw result;
          this.read(`${keyOf([[result]], true)}`);
        } catch (error) {
          this.hooks.failed('version', error);
        }
      },
    );
    return Infinity;
  }

  stop(): void {
    this.stopped = true;
    this.pollIn(Infinity);
    this.task.abort?.(undefined);
  }

  private pollIn(delay: number): void {
    this.dueAt = Date.now() + delay;
    this.alarm.set(delay);
  }

  private read(version: string): void {
    const first = this.known === undefined;
    if (version === this.known) return;
    this.known = version;
    this.onVersion({ type: 'version', version, first });
  }
}
