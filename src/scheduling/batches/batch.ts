import { attempt, type Task } from '../../attempts/attempt.js';
import type { Gate, Permit, Start } from '../../attempts/gate.js';
import type { LoadFunction } from '../../attempts/signal.js';
import { defer } from '../../host/promises.js';
import type { Timer } from '../../host/timer.js';
import { BatchRequest, type Matching } from './request.js';

/** One call of the function of many ids, from its first id until the last has its result. */
export class Batch {
  /** The attempts that still need it. */
  private readonly members = new Map<Task, (fn: LoadFunction) => ReturnType<Start>>();
  private readonly ready = defer();
  private readonly run: Task = { waiters: 0 };
  private hasQueued = false;
  private permit: Permit | undefined;

  /** `onClosed` is called when the batch takes no further ids. */
  constructor(
    private readonly load: LoadFunction,
    private readonly matching: Matching,
    private readonly gate: Gate<Task>,
    private readonly overdueAt: number,
    private readonly onClosed: () => void,
  ) {
    // Chained here, so that the batch runs in the async context of its first call.
    this.ready.promise.then(() => this.queue());
  }

  get size(): number {
    return this.members.size;
  }

  // At the gate, the batch is one task that stands for its members.
  get waiters(): number {
    return [...this.members.keys()].filter((task) => task.waiters).length;
  }

  get timer(): Timer | undefined {
    return this.members.keys().next().value?.timer;
  }

  add(task: Task, start: Start): Permit {
    const permit: Permit = {
      release: (reason) => this.leave(task, reason),
      promote: () => this.permit?.promote(),
      checkDeadline: () => {
        if (Date.now() > this.overdueAt) this.queue();
        this.permit?.checkDeadline();
      },
    };
    this.members.set(task, (fn) => start(permit, fn));
    return permit;
  }

  becomeReady(): void {
    this.ready.resolve();
  }

  private queue(): void {
    if (this.hasQueued || !this.size) return;
    this.hasQueued = true;
    this.permit = this.gate.enter(this, (permit) => void this.depart(permit)) ?? this.permit;
  }

  private depart(permit: Permit): void {
    this.permit = permit;
    this.onClosed();
    const questions = new BatchRequest(this.matching);
    let first: { self: unknown } | undefined;
    function ask(this: unknown, id: unknown): Promise<unknown> {
      first ??= { self: this };
      return questions.ask(id);
    }
    const watches = [...this.members.values()].map((begin) => begin(ask));
    // Every member may have refused to start, because its id had changed.
    if (!first) return;

    const run = { fn: this.load, self: first.self, args: [questions.ids], timeout: Infinity, name: '' };
    // Once every id has given up, values that still come are theirs to dispose of.
    attempt({ ...run, onLate: (result) => questions.answer(result) }, this.run, (ok, result, aborted) => {
      permit.release();
      if (ok) questions.answer(result);
      else if (!aborted) questions.fail(result);
    });
    for (const watch of watches) watch?.started();
  }

  private leave(task: Task, reason: unknown): void {
    if (!this.members.delete(task) || this.size) return;
    this.onClosed();
    this.permit?.release();
    this.run.abort?.(reason);
  }
}
