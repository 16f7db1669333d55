import { check, note } from './report.js';

/** Longer than any `timeout`, and than the first limit in the background. A load that hangs still ends, so every call has to return. */
const HANG_TIME = 40_000;

/** The function behind the cache. It is slow, fails and hangs as the plan says, unless a probe has set a `script`. */
export class Origin {
  /** Decides a load's `{ ok, latency, changesArguments }` from its first id. */
  script = undefined;
  isDown = false;
  version = 1;
  /** What a spell adds to each write of a slow store. */
  storeWriteTime = 0;
  running = new Set();
  /** The tick at which each id's latest load began. */
  lastBegun = new Map();
  /** The time at which each id's latest load ended. */
  lastEndedAt = new Map();
  loadCount = 0;
  /** Is told of each result just before the cache gets it. */
  onResult = () => {};

  constructor({ plan, clock, random, history, args, values, removals }) {
    Object.assign(this, { plan, clock, random, history, args, values, removals });
  }

  /** The function to give to `swr`. */
  functionFor({ batched, withSignal }) {
    const { batch, tenants } = this.plan;
    const load = (signal, ...args) =>
      this.returning(batch ? this.loadBatch(signal, ...args) : this.loadOne(signal, args));
    const fn = this.plan.withSignal ? withSignal(load) : (...args) => load(undefined, ...args);
    if (!batch) return fn;
    const { results, ...options } = batch;
    if (results === 'by' || results === 'groupBy') options[results] = (row) => this.args.of(row.id)[0];
    if (tenants > 1) options.scope = () => this.args.tenant.getStore();
    return batched(fn, options);
  }

  /** A row counts as returned when the function's promise resolves. This callback runs just before the cache's own. */
  returning(promise) {
    const noteRows = (returned) => {
      for (const row of this.plan.batch ? returned.values() : [returned]) {
        if (!(row instanceof Error || row?.isSecond || row?.isFailure)) this.removals.given(row);
      }
    };
    promise.then(noteRows, () => {});
    return promise;
  }

  async loadOne(signal, args) {
    const [outcome] = await this.load(signal, [args], { readsLate: this.random.chance(0.5) });
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  async loadBatch(signal, ids) {
    const { results: form, size } = this.plan.batch;
    check(ids.length > 0 && ids.length <= size, `a batch has ${ids.length} ids`);
    const failsWhole = form === 'by' || form === 'groupBy';
    const readsLate = form === 'position' && this.random.chance(0.5);
    const calls = ids.map((id) => [id]);
    const outcomes = await this.load(signal, calls, { readsLate, failsWhole });
    if (form === 'position') return outcomes;
    if (form === 'map') return new Map(ids.map((id, index) => [id, outcomes[index]]));
    if (outcomes[0] instanceof Error) throw outcomes[0];
    const rows = outcomes.filter(Boolean).reverse();
    return form === 'by' ? rows : [...rows, ...rows.map((row) => ({ ...row, isSecond: true }))];
  }

  /** Resolves with a row or an error for each list of arguments. With `readsLate`, it reads them as the load ends. */
  async load(signal, calls, { readsLate, failsWhole }) {
    const behaviours = calls.map((args) => (this.script ?? this.drawBehaviour).call(this, this.args.idIn(args)));
    const results = calls.map((args, index) => this.begin(args, behaviours[failsWhole ? 0 : index].ok));
    const load = { signal };
    this.running.add(load);
    this.loadCount++;
    this.checkMaxLoads();

    const [{ latency, changesArguments }] = behaviours;
    await (latency ? this.clock.sleep(latency) : undefined);
    if (changesArguments) for (const args of calls) this.args.change(args);
    this.running.delete(load);
    const throws = !this.plan.isFailure || this.random.chance(0.4);
    const batchError = failsWhole && throws && !results[0].ok && this.values.errorFor(results);
    return results.map((result) => this.end(result, { readsLate, throws, batchError }));
  }

  drawBehaviour() {
    const { plan, random } = this;
    const latency = random.chance(plan.hangRate) ? HANG_TIME : random.below(plan.latency + 1);
    return { ok: !this.isDown && !random.chance(plan.failureRate), latency };
  }

  begin(args, ok) {
    const { values } = this;
    const id = this.args.idIn(args);
    this.args.checkComplete(args, id);
    if (this.plan.fillsDefaults) this.args.fillDefaults(args);
    const traits = this.script ? values.usual : values.drawTraits();
    const tags = values.tagsOf(this.args.rowIn(args), traits);
    const isFatal = !this.script && this.random.chance(0.3);
    const result = this.history.begin(id, { ok, args, traits, tags, isFatal });
    this.lastBegun.set(id, result.beganTick);
    note(id, `the load of result ${result.serial} begins`);
    return result;
  }

  end(result, { readsLate, throws, batchError }) {
    const { values } = this;
    const presentId = this.args.idIn(result.args);
    // A batch may answer a second call of the id too, and its row is right for that call unless it was read late.
    result.hasChangedArguments = presentId !== result.id && (readsLate || !this.plan.batch);
    if (batchError) Object.assign(result, { traits: batchError, isFatal: batchError.isFatal });
    this.history.end(result, values.lifetimesOf(result));
    note(result.id, `the load of result ${result.serial} ${result.ok ? 'succeeds' : 'fails'}`);
    this.lastEndedAt.set(result.id, this.clock.now);
    this.onResult(result);
    if (!result.ok) return throws ? batchError || values.errorFor([result]) : values.failureFor(result);
    return values.rowFor(result, readsLate ? presentId : result.id);
  }

  /** Only a signal shows that the cache has given a load up, and has freed its slot. */
  checkMaxLoads() {
    const { maxLoads, withSignal } = this.plan;
    if (!maxLoads || !withSignal || this.isUncapped) return;
    const count = [...this.running].filter(({ signal }) => !signal.aborted).length;
    check(count <= maxLoads, `${count} loads run at once, over maxLoads`);
  }
}
