import { check } from './report.js';

const SHARED_OBJECTS = 3;

/**
 * What the origin returns for an id, and what the options make of it. Most ids get a new value from each load, which
 * names its result in the history. Some ids have no row, and some share a few objects, as keys share a connection pool.
 */
export class Values {
  /** The results that each of the origin's errors stands for, by id. A batch has one error for several ids. */
  resultsOfError = new WeakMap();

  constructor({ plan, random, history, args }) {
    Object.assign(this, { plan, random, history, args });
    this.isGrouped = plan.batch?.results === 'groupBy';
    this.usual = { staleAfter: plan.lifetime / 2, expireAfter: plan.lifetime, size: 1, tag: 'tag:0' };
    this.shared = Array.from({ length: SHARED_OBJECTS }, (_, index) => ({ ...this.usual, shared: index }));
  }

  kindOf(id) {
    if (id % 11 === 10) return 'absent';
    return this.plan.sharesValues && id % 3 === 2 ? 'shared' : 'own';
  }

  /** What the functions among the options will answer for a result. */
  drawTraits() {
    const { random } = this;
    const { lifetime, maxSize = 0 } = this.plan;
    return {
      staleAfter: random.pick(0, lifetime / 4, lifetime, Infinity),
      expireAfter: random.pick(0, lifetime / 4, lifetime, lifetime, lifetime * 3, Infinity),
      size: random.chance(0.02) ? maxSize + 1 : random.pick(0, 1, 2.5, 4),
      tag: `tag:${random.below(6)}`,
      breaksOptions: random.chance(0.01),
    };
  }

  tagsOf(row, { tag }) {
    return [`rows:${row % 5}`, tag];
  }

  /** The lifetimes that the options give a result. */
  lifetimesOf({ ok, traits }) {
    const { plan } = this;
    const staleAfter = (ok ? plan.staleAfter : plan.errorStaleAfter) ?? Infinity;
    const expireAfter = ok ? (plan.expireAfter ?? Infinity) : (plan.errorExpireAfter ?? 0);
    return {
      staleAfter: typeof staleAfter === 'number' ? staleAfter : traits.staleAfter,
      expireAfter: typeof expireAfter === 'number' ? expireAfter : traits.expireAfter,
    };
  }

  /** The row of a result, or `undefined`. */
  rowFor({ serial, traits }, id) {
    const kind = this.kindOf(id);
    if (kind === 'absent') return undefined;
    return kind === 'shared' ? this.shared[Math.floor(id / 3) % SHARED_OBJECTS] : { ...traits, id, serial };
  }

  errorFor(results) {
    const error = Object.assign(new Error('the origin failed'), results[0].traits, { isFatal: results[0].isFatal });
    this.resultsOfError.set(error, new Map(results.map((result) => [result.id, result])));
    return error;
  }

  /** A row that says that its load has failed, for `isFailure`. */
  failureFor(result) {
    const row = { ...result.traits, id: result.id, isFatal: result.isFatal, isFailure: true };
    this.resultsOfError.set(row, new Map([[result.id, result]]));
    return row;
  }

  isFailure(value) {
    return !!this.rowIn(value)?.isFailure;
  }

  /** The origin's own error or row. Under `groupBy`, a failure is a list too. */
  causeOf(error) {
    return Array.isArray(error) ? error[0] : error;
  }

  resultsOf(error) {
    return this.resultsOfError.get(this.causeOf(error));
  }

  /** Under `groupBy`, a value is a list that starts with the row. */
  rowIn(value) {
    return this.isGrouped ? value[0] : value;
  }

  traitsOf(value) {
    return this.rowIn(value) ?? this.usual;
  }

  fits(value, id) {
    const row = this.rowIn(value);
    const kind = this.kindOf(id);
    if (kind === 'absent') return row === undefined;
    return kind === 'shared' ? row?.shared === this.rowFor({}, id).shared : row?.id === id;
  }

  /** The result that a value comes from. A shared or absent row does not show that. */
  resultOfValue(value) {
    const row = this.rowIn(value);
    if (row && this.isGrouped) {
      const isWhole = value.length === 2 && value[1].serial === row.serial && value[1].isSecond;
      check(isWhole, "groupBy did not give an id's rows in their order", row.id);
    }
    return this.history.results[row?.serial];
  }
}
