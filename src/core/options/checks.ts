/** Validates the value of the option `name`, and returns the form in which it is used. */
export type Check<Result> = (given: unknown, name: string) => Result;

function show(given: unknown): string {
  if (typeof given === 'string') return JSON.stringify(given);
  return Object(given) === given ? Object.prototype.toString.call(given) : String(given);
}

/** The second test covers an error from another realm, as Node's own errors are under Jest. */
export const isError = (value: unknown): boolean =>
  value instanceof Error || (typeof value === 'object' && Object.prototype.toString.call(value) === '[object Error]');

/** Anything can be thrown, and not everything can be made a string. */
export function messageOf(error: unknown): string {
  const message = (error as Error | undefined)?.message;
  return typeof message === 'string' ? message.replace('swr-memo: ', '') : show(error);
}

export function refuse(given: unknown, name: string, allowed: string, outOfRange = false): never {
  throw new (outOfRange ? RangeError : TypeError)(`swr-memo: ${name} must be ${allowed}; got ${show(given)}`);
}

/**
 * Checks an argument of the public function `callee`. A refusal's stack begins at the line that called `callee`, because
 * the frames of nested checks would push that line out. An error from the user's own code keeps its stack.
 */
export function checkArgument<Result>(
  callee: (...args: never[]) => unknown,
  check: Check<Result>,
  given: unknown,
  name = '',
): Result {
  try {
    return check(given, name);
  } catch (error) {
    if (error instanceof Error && error.message.startsWith('swr-memo: ')) Error.captureStackTrace?.(error, callee);
    throw error;
  }
}

export function numberThat(isAllowed: (given: number) => boolean, allowed: string): Check<number> {
  return (given, name) =>
    typeof given === 'number' && isAllowed(given) ? given : refuse(given, name, allowed, typeof given === 'number');
}

export function wholeNumberFrom(least: number): Check<number> {
  return numberThat((given) => given >= least && Math.floor(given) === given, `a whole number from ${least}`);
}

export const boolean: Check<boolean> = (given, name) =>
  typeof given === 'boolean' ? given : refuse(given, name, 'true or false');

export const text: Check<string> = (given, name) =>
  given && typeof given === 'string' ? given : refuse(given, name, 'a string that is not empty');

export const callable: Check<(...args: unknown[]) => unknown> = (given, name) =>
  typeof given === 'function' ? (given as () => unknown) : refuse(given, name, 'a function');

export const strings: Check<string[]> = (given, name) =>
  Array.isArray(given)
    ? Array.from(given, (item) => (typeof item === 'string' ? item : refuse(item, name, 'strings')))
    : refuse(given, name, 'an array of strings');

/** An unset option takes `fallback`. */
export function optional<Result>(check: Check<Result>): Check<Result | undefined>;
export function optional<Result>(check: Check<Result>, fallback: NoInfer<Result>): Check<Result>;
export function optional(check: Check<unknown>, fallback?: unknown): Check<unknown> {
  return (given, name) => (given === undefined ? fallback : check(given, name));
}

/** Whether so many edits make the texts equal. An edit adds, drops or replaces a letter, or swaps two neighbours. */
function isWithin(edits: number, one: string, other: string): boolean {
  if (edits < 0 || one === other) return edits >= 0;
  if (one[0] === other[0]) return isWithin(edits, one.slice(1), other.slice(1));
  return [
    [one.slice(1), other],
    [one, other.slice(1)],
    [one.slice(1), other.slice(1)],
    [one.slice(1, 2) + one.slice(0, 1) + one.slice(2), other],
  ].some(([left, right]) => isWithin(edits - 1, left, right));
}

/** The known name that `field` most likely misspells. Two edits would turn a short name into an unrelated word. */
function nearMiss(field: string, known: string[]): string | undefined {
  const within = (edits: number) => known.find((name) => isWithin(edits, field.toLowerCase(), name.toLowerCase()));
  return within(0) ?? within(1) ?? (field.length > 6 ? within(2) : undefined);
}

/** Checks an object of options. `name` is empty for the outermost one. */
export function fields<Shape extends Record<string, Check<unknown>>>(
  shape: Shape,
  suggest?: (unknownName: string) => string | undefined,
): Check<{ [Field in keyof Shape]: ReturnType<Shape[Field]> }> {
  return (given = {}, name) => {
    if (typeof given !== 'object' || !given || Array.isArray(given)) refuse(given, name || 'options', 'an object');
    const values = given as Record<string, unknown>;
    const prefix = name && `${name}.`;
    const known = Object.keys(shape);
    for (const field in values) {
      if (known.includes(field) || values[field] === undefined) continue;
      const meant = suggest?.(field) ?? nearMiss(field, known);
      throw new TypeError(
        `swr-memo: unknown option ${prefix}${field}; ${meant ? `did you mean ${meant}?` : `use ${known.join(', ')}`}`,
      );
    }
    return Object.fromEntries(known.map((field) => [field, shape[field](values[field], prefix + field)])) as never;
  };
}
