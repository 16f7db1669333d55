import { check } from './report.js';

const PASSED_AS_DRAWN = [
  ...['maxEntries', 'maxSize', 'staleAfter', 'expireAfter', 'jitter', 'softTimeout', 'background', 'timeout'],
  ...[
    'staleIfError',
    'errorExpireAfter',
    'errorStaleAfter',
    'concurrency',
    'maxLoads',
    'backoff',
    'gcInterval',
    'clone',
  ],
  ...['waitAfter', 'keepWarm', 'refreshCooldown', 'isFailure'],
];

export class BrokenOptionError extends Error {}

/** The plan's options, apart from the hooks. Each function among them calls `onUserFunction` first. */
export function optionsFor({ plan, args, values }, onUserFunction) {
  function traitsOf(value) {
    onUserFunction();
    check(!values.isFailure(value), 'an option for values was given a failure');
    const traits = values.traitsOf(value);
    if (traits.breaksOptions) throw new BrokenOptionError();
    return traits;
  }

  const isPassing = (error) => !values.causeOf(error).isFatal;
  const computed = {
    staleAfter: (value) => traitsOf(value).staleAfter,
    expireAfter: (value) => traitsOf(value).expireAfter,
    errorExpireAfter: (error) => values.causeOf(error).expireAfter ?? plan.lifetime / 2,
    staleIfError: isPassing,
    isFailure(value) {
      onUserFunction();
      return values.isFailure(value);
    },
    clone(value) {
      onUserFunction();
      return Array.isArray(value) ? value.map((row) => ({ ...row })) : value && { ...value };
    },
  };
  const options = Object.fromEntries(
    PASSED_AS_DRAWN.map((name) => [name, plan[name] === 'computed' ? computed[name] : plan[name]]),
  );

  if (plan.expireAfter === 'date') {
    options.expireAfter = (value) => {
      const { expireAfter } = traitsOf(value);
      return expireAfter < Infinity ? new Date(Date.now() + expireAfter) : Infinity;
    };
  }
  if (plan.maxSize) options.sizeOf = (value) => traitsOf(value).size;
  if (plan.tags) options.tags = (value, ...given) => values.tagsOf(args.rowIn(given), traitsOf(value));
  if (plan.retry) {
    const { count, delay } = plan.retry;
    options.retry = delay === 'computed' ? { count, delay: (attempt) => attempt * 7, when: isPassing } : plan.retry;
  }
  options.key = {
    id: (...given) => args.rowIn(given),
    json: (query) => JSON.stringify(query),
    list: (...given) => ['row', args.rowIn(given)],
  }[plan.key];
  return options;
}

/** A key-value backend in memory. It outlives the wrappers of a run, as a disk would. */
export function backendFor({ plan, clock, random, origin }) {
  const items = new Map();
  if (plan.store === 'sync') return items;
  const slowly =
    (method) =>
    async (...args) => {
      await clock.sleep(random.below(3) + (method === 'set' ? origin.storeWriteTime : 0));
      return items[method](...args);
    };
  return { get: slowly('get'), set: slowly('set'), delete: slowly('delete') };
}
