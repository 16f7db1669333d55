import { AsyncLocalStorage } from 'node:async_hooks';
import { check } from './report.js';

const FROZEN_ORDER = Object.freeze({ by: 'date' });

const withHiddenProperty = (object) => Object.defineProperty(object, 'hidden', { value: true });

/** `holder` finds the object that has the `row` property, where the arguments have one. */
const SHAPES = {
  number: { make: (row) => [row], read: ([row]) => row },
  text: { make: (row) => [`row:${row}`], read: ([text]) => Number(text.slice(4)) },
  flat: { make: (row) => [withHiddenProperty({ row })], holder: ([query]) => query },
  nested: {
    make: (row) => [{ where: withHiddenProperty({ row, status: ['open'] }), order: FROZEN_ORDER }],
    holder: ([query]) => query.where,
  },
  several: { make: (row) => ['rows', withHiddenProperty({ row }), true], holder: (args) => args[1] },
};

/**
 * Turns the test's ids into arguments, and back. An id stands for one tenant's row. The arguments hold only the row,
 * and the tenant is in the async context.
 */
export class Arguments {
  tenant = new AsyncLocalStorage();

  constructor(plan) {
    this.plan = plan;
    this.shape = SHAPES[plan.shape];
  }

  rowOfId(id) {
    return Math.floor(id / this.plan.tenants);
  }

  /** New arguments for the id. */
  of(id) {
    return this.shape.make(this.rowOfId(id));
  }

  rowIn(args) {
    return this.shape.read ? this.shape.read(args) : this.shape.holder(args).row;
  }

  /** The id that the arguments stand for in the present async context. */
  idIn(args) {
    const { tenants } = this.plan;
    if (tenants === 1) return this.rowIn(args);
    check(this.tenant.getStore() !== undefined, 'the function ran outside the async context of its scope');
    return this.rowIn(args) * tenants + this.tenant.getStore();
  }

  asTenantOf(id, action) {
    return this.plan.tenants === 1 ? action() : this.tenant.run(id % this.plan.tenants, action);
  }

  /** Makes the arguments stand for the next row. They never change back, since the cache could not see that. */
  change(args) {
    this.shape.holder(args).row++;
  }

  fillDefaults(args) {
    this.shape.holder(args).limit ??= 10;
  }

  /** The function may be given a copy, which has to stand in for the original. */
  checkComplete(args, id) {
    if (this.shape.holder) check(this.shape.holder(args).hidden, 'a copied argument lost its hidden property', id);
    if (this.plan.shape === 'nested') check(args[0].order === FROZEN_ORDER, 'a frozen part was copied', id);
  }
}
