import { check, fail, note } from '../report.js';
import { STORE_TIME } from './layer.js';

/** Long enough for any load, with its timeouts and retries in every layer. */
const PATIENCE = 600_000;

/** Makes the calls and writes, tells the history of them, and checks each answer. A load's own calls come here too. */
export class Client {
  pending = new Set();

  constructor(world) {
    this.world = world;
    this.history = world.history;
  }

  /** Resolves with the call, which then has its `result`, its `error` or both. */
  async call(layer, id, method, isInLoad = false) {
    const { history } = this;
    const call = { layer, id, tick: history.tick(), time: Date.now() };
    note(undefined, `call ${call.tick}: ${layer.name}${method ? `.${method}` : ''}(${id})`);
    this.pending.add(call);
    try {
      const answer = await (method ? layer.wrapper[method](id) : layer.wrapper(id));
      call.result = history.results[(method === 'withStatus' ? answer.value : answer).serial];
    } catch (error) {
      // `close()` gives up the loads that only a background refresh waits for.
      const isGivenUp = isInLoad && this.world.isClosed && /closed/.test(error.message);
      check(error.serial >= 0 || error.name === 'TimeoutError' || isGivenUp, `call ${call.tick} got ${error.stack}`);
      call.result = history.results[error.serial];
      call.error = error;
    }
    this.pending.delete(call);
    note(undefined, `call ${call.tick} gets ${call.result?.serial ?? call.error}`);
    if (call.result) history.checkAnswer(call.result, call);
    return call;
  }

  async update(layer, id) {
    const older = this.history.currentOf(layer, id);
    const { error } = await this.call(layer, id, 'update');
    if (!error) this.history.outdate(older);
  }

  /**
   * It may join a running load, so it outdates only what had been loaded. A store may keep that, if another write to the
   * key overlaps the refresh.
   */
  async refresh(layer, id) {
    const overlapsFrom = Date.now() - STORE_TIME;
    const held = this.history.results[layer.wrapper.peek(id)?.value?.serial];
    const { error, result } = await this.call(layer, id, 'refresh');
    const mayBeKept = layer.plan.store && layer.writtenAt[id] >= overlapsFrom;
    if (!error && held && held !== result && !mayBeKept) this.history.outdate([held]);
  }

  invalidate(layer, id) {
    this.history.outdate(this.history.currentOf(layer, id));
    this.write(layer, 'invalidate', id);
  }

  set(layer, id) {
    layer.writtenAt[id] = Date.now();
    this.history.outdate(this.history.currentOf(layer, id));
    this.write(layer, 'set', [id], layer.finish(layer.begin(id)));
  }

  markStale(layer, id) {
    layer.writtenAt[id] = Date.now();
    this.history.markStale(this.history.currentOf(layer, id));
    this.write(layer, 'markStale', id);
  }

  /** Without `tag`, this takes the one that all results of the id have. */
  invalidateTag(layer, id, tag = `id:${id}`) {
    this.outdateTag(layer, tag);
    this.write(layer, 'invalidateTag', tag);
  }

  clear(layer) {
    this.history.outdate(this.history.currentOf(layer));
    this.write(layer, 'clear');
  }

  version(layer) {
    layer.version++;
  }

  invalidateTagInAll(tag) {
    for (const layer of this.world.layers) this.outdateTag(layer, tag);
    this.write({ name: 'allCaches', wrapper: this.world.library.allCaches }, 'invalidateTag', tag);
  }

  clearAll() {
    this.history.outdate([...this.history.current]);
    this.write({ name: 'allCaches', wrapper: this.world.library.allCaches }, 'clear');
  }

  outdateTag(layer, tag) {
    this.history.outdate(this.history.currentOf(layer).filter(({ tags }) => tags.includes(tag)));
  }

  write({ name, wrapper }, method, ...args) {
    const text = `${name}.${method}(${JSON.stringify(args).slice(1, -1)})`;
    note(undefined, text);
    this.track(text, wrapper[method](...args));
  }

  track(text, promise) {
    const work = { text };
    this.pending.add(work);
    promise.then(
      () => this.pending.delete(work),
      (error) => fail(`${text} rejected: ${error.stack}`),
    );
  }

  /** Waits until every call and write has settled, and no wrapper has a load. */
  async comeToRest() {
    const { clock, layers } = this.world;
    for (const layer of layers) layer.stopHanging();
    // From the top down, since a load may start others below it.
    for (const { name, wrapper } of layers.toReversed()) {
      this.track(`${name}.idle()`, wrapper.idle());
      await clock.advanceUntil(() => !this.pending.size, PATIENCE);
      for (const { text, tick } of this.pending) fail(`${text ?? `call ${tick}`} never returned`);
    }
  }

  checkEntries() {
    for (const { wrapper } of this.world.layers) {
      for (const entry of wrapper.entries()) {
        const result = this.history.results[(entry.ok ? entry.value : entry.error).serial];
        if (result) this.history.checkEntry(result, entry);
      }
    }
  }
}
