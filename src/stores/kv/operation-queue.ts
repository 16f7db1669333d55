import { host } from '../../core/host/host.js';
import { inThisContext } from '../../core/host/promises.js';
import { isError } from '../../core/options/checks.js';
import { WaitQueue } from '../../core/scheduling/wait-queue.js';
import { SilenceTimer } from '../waiting.js';

export const BACKEND_NAME = 'the key-value store';
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;

/** False in workerd. Work there dies with its request, so no operation may wait for one that another request began. */
export const canShareWork = host.presumedDeadAfter === Infinity;

/**
 * An urgent operation goes before all that are waiting. Writes are urgent, since most follow a read that allowed them.
 * The longer such a write waits, the likelier it is to overwrite what another process has written since that read.
 */
export type Priority = 'urgent' | 'normal';

type Settle = (result: unknown) => void;

/** The operations that began in one turn of the microtask queue. They share a timer. */
interface Wave {
  /** The `reject` of each operation that has neither answered nor timed out. */
  readonly unanswered: Set<Settle>;
  readonly timer: SilenceTimer;
}

/** Runs the backend's operations, a bounded number at a time. It pauses them while the backend seems to hang. */
export class OperationQueue {
  private readonly waiting = { urgent: new WaitQueue<() => void>(), normal: new WaitQueue<() => void>() };
  private running = 0;
  private wave: Wave | undefined;
  /** How many operations have ended, including those that ended after their timeout. */
  private answers = 0;
  /** The value of `answers` at the last timeout. */
  private answersAtTimeout = -1;
  private pause = 0;
  private pausedAt = 0;
  private timeoutError: unknown;

  constructor(
    private readonly timeout: number,
    private readonly concurrency: number,
  ) {}

  get isPaused(): boolean {
    if (!this.pause) return false;
    const elapsed = Date.now() - this.pausedAt;
    return elapsed >= 0 && elapsed < this.pause;
  }

  /** Ends the pause early. A helper's write is worth a try even if the backend hung a moment ago. */
  resume(): void {
    this.pausedAt = 0;
  }

  /** The wait for a slot does not count towards `timeout`. An operation that times out may still take effect. */
  run(operation: () => unknown, priority: Priority): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.running < this.concurrency || !canShareWork) {
        this.running++;
        this.start(operation, resolve, reject);
      } else this.waiting[priority].push(inThisContext(() => this.start(operation, resolve, reject)));
    });
  }

  private async start(operation: () => unknown, resolve: Settle, reject: Settle): Promise<void> {
    if (this.isPaused) return this.end(reject, this.timeoutError);
    this.wave ??= this.openWave();
    const { unanswered, timer } = this.wave;
    unanswered.add(reject);
    try {
      const result = await operation();
      // The file drivers of unstorage return an error instead of throwing it.
      if (unanswered.delete(reject)) this.end(isError(result) ? reject : resolve, result);
    } catch (error) {
      if (unanswered.delete(reject)) this.end(reject, error);
    }
    this.answers++;
    this.pause = 0;
    if (unanswered.size) return;
    timer.cancel();
    // An operation that throws at once empties its wave while that is still open.
    this.wave = undefined;
  }

  /** Settles an operation, and passes its slot on. */
  private end(settle: Settle, result: unknown): void {
    settle(result);
    const startNext = this.waiting.urgent.shift() ?? this.waiting.normal.shift();
    if (startNext) startNext();
    else this.running--;
  }

  private openWave(): Wave {
    const answersBefore = this.answers;
    const unanswered = new Set<Settle>();
    const timer = new SilenceTimer(BACKEND_NAME, { timeout: this.timeout, holdsProcess: true }, (error) => {
      if (this.answers === answersBefore) this.noteSilence(error);
      for (const reject of unanswered) this.end(reject, error);
      unanswered.clear();
    });
    Promise.resolve().then(() => (this.wave = undefined));
    return { unanswered, timer };
  }

  /**
   * An operation has timed out, and no other has ended since it began. One slow operation alone proves little. The
   * backend counts as hung if others are unanswered too, or if this is the second timeout in a row.
   */
  private noteSilence(error: unknown): void {
    const isHung = this.running > 1 || this.answersAtTimeout === this.answers;
    this.answersAtTimeout = this.answers;
    if (!isHung || this.isPaused) return;
    this.timeoutError = error;
    this.pausedAt = Date.now();
    this.pause = Math.min(this.pause * 2 || FIRST_PAUSE, LONGEST_PAUSE);
  }
}
