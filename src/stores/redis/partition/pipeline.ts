import { randomUUID } from 'node:crypto';
import { ignore } from '../../../core/host/promises.js';
import { Timer } from '../../../core/host/timer.js';
import { SilenceTimer } from '../../waiting.js';
import type { StoreContext } from '../context.js';
import { explain } from '../protocol/errors.js';
import { slotOf } from '../protocol/layout.js';
import { isWrite, type Operation, type Reply } from '../protocol/operation.js';
import { type Result, ScriptRunner } from '../protocol/script-runner.js';
import type { ConnectionProgress } from './connection-progress.js';
import { Journal } from './journal.js';
import { type Job, type Lane, SendQueue } from './send-queue.js';

const MAX_RUNS_IN_FLIGHT = 4;
const MIGRATION_PAUSE = 25;
/** Redis is silent while it receives a large value. So the timeout grows by a millisecond for this many characters. */
const CHARACTERS_PER_MILLISECOND = 10_000;

interface Run {
  readonly jobs: Job[];
  /** Only runs that hold writes are numbered. */
  readonly number: number | undefined;
  readonly sentAt: number;
}

export interface PipelineEvents {
  /** These operations were rejected, and nothing else is under way. Redis may still carry some of them out. */
  failed(operations: Operation[]): void;
  /** Redis has answered an operation after it was rejected. */
  late(operation: Operation, reply: Reply): void;
  /** Redis has acknowledged a run with writes. */
  acknowledged(): void;
  /** Redis lacks writes that it had acknowledged. Their replay is queued. */
  lostWrites(): void;
  sawVoidRecords(): void;
}

const replayJob = (operation: Operation): Job => ({ operation, lane: 'urgent', resolve: ignore, reject: ignore });

/**
 * Sends one partition's operations. Those of one turn of the event loop go together, as one run of the script.
 *
 * A client sends a command again after a redirection, a reconnect or `TRYAGAIN`, so later commands can overtake it.
 * To keep writes in order, nothing is sent while a run with writes is unanswered. Such a run may still arrive after it
 * has timed out. It is numbered, so Redis can skip its writes if it has seen a later run.
 */
export class Pipeline {
  layout: string | undefined;
  readonly journal = new Journal();
  readonly slot: number;
  private readonly runner: ScriptRunner;
  private readonly writer = randomUUID().replaceAll('-', '').slice(0, 20);
  private readonly queue = new SendQueue();
  private inFlight: Run[] = [];
  /** Runs for as long as anything is in flight. */
  private silence: SilenceTimer | undefined;
  private lastNumber = 0;
  private isWriting = false;
  private isScheduled = false;

  constructor(
    private readonly context: StoreContext,
    private readonly connections: ConnectionProgress,
    name: string,
    base: string,
    private readonly events: PipelineEvents,
  ) {
    this.runner = new ScriptRunner(context, name, base, () => connections.replied(this.slot));
    this.slot = slotOf(context.client.keyPrefix + base);
  }

  get isIdle(): boolean {
    return this.queue.isEmpty && !this.inFlight.length;
  }

  /** Rejects if Redis refuses a run, or makes no progress for the store's timeout. */
  send(operation: Operation, lane: Lane): Promise<Reply> {
    return new Promise((resolve, reject) => {
      this.queue.add({ operation, lane, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.isScheduled || this.queue.isEmpty) return;
    this.isScheduled = true;
    const flush = (): void => this.flush();
    const connecting = this.context.client.firstConnection.wait();
    if (connecting) connecting.then(flush);
    // An idle pipeline sends as soon as the pending microtasks have run. A busy one collects a whole turn's operations.
    else if (this.inFlight.length) setImmediate(flush);
    else Promise.resolve(flush).then(process.nextTick);
  }

  private flush(): void {
    this.isScheduled = false;
    while (!this.queue.isEmpty && !this.isWriting && this.inFlight.length < MAX_RUNS_IN_FLIGHT) {
      // Reads go first, except in the last free place. That keeps a stream of reads from starving the writes.
      const jobs = this.queue.takeRun(this.inFlight.length < MAX_RUNS_IN_FLIGHT - 1);
      this.isWriting = jobs.some((job) => isWrite(job.operation));
      const run = { jobs, number: this.isWriting ? ++this.lastNumber : undefined, sentAt: performance.now() };
      const text = jobs.reduce((sum, job) => sum + (job.operation.packed?.text.length ?? 0), 0);
      this.inFlight.push(run);
      this.start(run);
      this.silence ??= this.watchForSilence();
      this.silence.allow(Math.floor(text / CHARACTERS_PER_MILLISECOND));
    }
  }

  private watchForSilence(): SilenceTimer {
    const progress = () => this.connections.progress(this.slot);
    const silence = { timeout: this.context.timeout, holdsProcess: true, progress };
    return new SilenceTimer('Redis', silence, (error) => this.fail(error));
  }

  private stopWatching(): void {
    this.silence?.cancel();
    this.silence = undefined;
  }

  private start(run: Run): void {
    const header = { writer: this.writer, number: run.number, expected: this.journal.expected, layout: this.layout };
    const operations = run.jobs.map((job) => job.operation);
    this.runner.run(header, operations).then(
      (result) => this.handleResult(run, result),
      (error) => {
        if (!this.inFlight.includes(run)) return;
        const isMigrating = `${error}`.includes('TRYAGAIN') && performance.now() - run.sentAt < this.context.timeout;
        if (isMigrating) new Timer(() => this.inFlight.includes(run) && this.start(run), MIGRATION_PAUSE, true);
        else this.fail(explain(error, this.context));
      },
    );
  }

  private handleResult(run: Run, result: Result): void {
    const { jobs, number, sentAt } = run;
    this.connections.replied(this.slot);
    if (!this.inFlight.includes(run)) {
      for (const [index, reply] of result.replies?.entries() ?? []) this.events.late(jobs[index].operation, reply);
      return;
    }
    this.inFlight = this.inFlight.filter((other) => other !== run);
    if (number) this.isWriting = false;
    if (!this.inFlight.length) this.stopWatching();

    if (result.replies) {
      this.journal.confirm(sentAt);
      if (number) {
        this.journal.add(number, jobs.map((job) => job.operation).filter(isWrite));
        this.events.acknowledged();
      }
      // Once a reply has grown too large, Redis leaves the remaining claims for another run.
      const undone: Job[] = [];
      for (const [index, reply] of result.replies.entries()) {
        if (reply.outcome === 'again') undone.push(jobs[index]);
        else jobs[index].resolve(reply);
      }
      if (undone.length) this.queue.prepend(undone);
      if (result.hasVoidRecords) this.events.sawVoidRecords();
    } else {
      const replays = this.journal.takeLost(result.lastRun, result.age, sentAt).map(replayJob);
      this.queue.prepend([...replays, ...jobs]);
      this.events.lostWrites();
    }
    this.schedule();
  }

  /** Rejects every operation, so that no claim can read a record that a failed write should have removed. */
  private fail(error: unknown): void {
    const jobs = this.inFlight.flatMap((run) => run.jobs).concat(this.queue.takeAll());
    this.inFlight = [];
    this.isWriting = false;
    this.stopWatching();
    for (const job of jobs) job.reject(error);
    this.events.failed(jobs.map((job) => job.operation));
  }
}
