import { check, note } from '../report.js';

export const TAGS = ['red', 'green', 'blue'];
/** How long each part of a load takes while the world is calm. */
export const CALM_LATENCY = 10;
/** The time for the operations of one load in a slow store. */
export const STORE_TIME = 20;
const FOR_EVER = { staleAfter: Infinity, expireAfter: Infinity };
export const CALM_LIFETIMES = { staleAfter: 3_600_000, expireAfter: 7_200_000 };

const ID_BELOW = { same: (id) => id, next: (id, ids) => (id + 1) % ids, half: (id) => id >> 1, shared: () => 0 };

function slowBackend({ clock, random }) {
  const items = new Map();
  const slowly = (action) => clock.sleep(random.below(3)).then(action);
  return {
    get: (key) => slowly(() => items.get(key)),
    set: (key, text) => slowly(() => items.set(key, text)),
    delete: (key) => slowly(() => items.delete(key)),
  };
}

/** One wrapper of the stack, and its function. A value or an error carries only the serial of its result. */
export class Layer {
  isDown = false;
  /** While the origin hangs, its loads wait for this. */
  hang = undefined;
  /** Its results have these lifetimes while the world is calm. */
  calmLifetimes = CALM_LIFETIMES;
  version = 0;
  /** When each id was last set or marked stale. */
  writtenAt = [];

  constructor(world, plan, name) {
    Object.assign(this, { world, plan, name });
    this.wrapper = world.library.swr(this.markedFunction(), this.options());
  }

  markedFunction() {
    const { library, layers } = this.world;
    const { batch, reads, withSignal } = this.plan;
    const load = (given) => (batch ? this.loadMany(given) : this.loadOne(given));
    const fn = withSignal ? library.withSignal((_signal, given) => load(given)) : load;
    if (batch) return library.batched(fn, batch);
    const sources = reads.map(({ layer }) => layers[layer].wrapper);
    return sources.length ? library.derived(sources, fn) : fn;
  }

  options() {
    const { library, history, limit } = this.world;
    const { options, hasLifetimes, hasTags, store, versionEvery } = this.plan;
    const trait = (name) => (value) => history.results[value.serial][name];
    return {
      ...options,
      ...(hasLifetimes && { staleAfter: trait('staleAfter'), expireAfter: trait('expireAfter') }),
      name: this.name,
      concurrency: limit,
      tags: hasTags && trait('tags'),
      store: store && library.kvStore(store === 'sync' ? new Map() : slowBackend(this.world)),
      version: versionEvery && { every: versionEvery, check: () => this.checkVersion() },
      onError: ({ source, error }) => check(source !== 'store', `the store of ${this.name} failed: ${error}`),
    };
  }

  startHanging() {
    note(undefined, `${this.name} hangs`);
    const hang = {};
    hang.promise = new Promise((resolve) => Object.assign(hang, { resolve }));
    this.hang = hang;
  }

  stopHanging() {
    if (this.hang) note(undefined, `${this.name} answers again`);
    this.hang?.resolve();
    this.hang = undefined;
  }

  checkVersion() {
    const { history } = this.world;
    if (this.version !== (this.checkedVersion ?? this.version)) {
      note(undefined, `${this.name} finds a new version`);
      history.markStale(history.currentOf(this));
    }
    this.checkedVersion = this.version;
    return this.version;
  }

  async loadOne(id) {
    const value = this.finish(await this.make(id));
    if (value instanceof Error) throw value;
    return value;
  }

  /** The results of a batch end together. */
  async loadMany(ids) {
    const results = await Promise.all(ids.map((id) => this.make(id)));
    return results.map((result) => this.finish(result));
  }

  async make(id) {
    const { random, plan } = this.world;
    const isDerived = this.plan.reads.length > 0;
    const result = this.begin(id);
    await this.work();
    if (this.hang) await this.hang.promise;
    if (isDerived) {
      result.hasFailed = !(await this.readInto(result));
      await this.work();
    }
    if (!this.world.isCalm && plan.failureRate) {
      // A closed wrapper calls its function directly, with no timeout.
      if (this.plan.options.timeout && random.chance(0.005) && !this.world.isClosed) await new Promise(() => {});
      result.hasFailed ||= this.isDown || random.chance(plan.failureRate / (isDerived ? 4 : 1));
    }
    return result;
  }

  begin(id) {
    const { history, random } = this.world;
    return history.begin(this, id, this.plan.hasTags ? [random.pick(...TAGS), `id:${id}`] : []);
  }

  /** Ends the result, and returns its value or its error. */
  finish(result) {
    const { serial, hasFailed } = result;
    const errorLifetimes = { staleAfter: Infinity, expireAfter: this.plan.options.errorExpireAfter ?? 0 };
    this.world.history.end(result, hasFailed ? errorLifetimes : this.drawLifetimes());
    return hasFailed ? Object.assign(new Error('the load failed'), { serial }) : { serial };
  }

  drawLifetimes() {
    const { random, plan, isCalm } = this.world;
    if (!this.plan.hasLifetimes) return FOR_EVER;
    if (isCalm) return this.calmLifetimes;
    const expireAfter = random.chance(0.03) ? 0 : plan.lifetime * random.pick(1, 1, 3, 50);
    return { staleAfter: plan.lifetime * random.pick(0, 0.25, 0.5, 0.5), expireAfter };
  }

  work() {
    const { clock, random, plan, isCalm } = this.world;
    if (isCalm) return clock.sleep(CALM_LATENCY);
    return random.chance(0.2) ? undefined : clock.sleep(random.below(plan.latency * 2));
  }

  /** Calls the layers below, and resolves with whether the load can go on. It does not wait for more after an error. */
  async readInto(result) {
    const { client, layers, plan, random } = this.world;
    let isReading = true;
    const read = async ({ layer, id }) => {
      const method = random.maybe(0.2, 'withStatus');
      const call = await client.call(layers[layer], ID_BELOW[id](result.id, plan.ids), method, true);
      if (call.result && isReading) result.inputs.push(call.result);
      if (call.error && !this.plan.catchesErrors) throw call.error;
    };
    try {
      if (this.plan.readsInTurn) for (const edge of this.plan.reads) await read(edge);
      else await Promise.all(this.plan.reads.map(read));
      return true;
    } catch {
      isReading = false;
      return false;
    }
  }
}
