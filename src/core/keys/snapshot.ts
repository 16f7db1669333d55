import { contentsOf } from './built-ins.js';
import { identityOf } from './identity.js';
import { ARRAY, HOLE, IDENTITY, type Kind, kindOf, REGISTERED_SYMBOL } from './kinds.js';

export const MAX_KEY_LENGTH = 4 * 2 ** 20;
export const MAX_DEPTH = 100;

export function refuseArguments(cause: string): never {
  throw new TypeError(`swr-memo: the arguments ${cause}; use the key option to say what identifies a call`);
}

export const TOO_LARGE = 'make a key over 4 MiB';

/** Text beyond this much is left out of the hash. */
export const MAX_HASHED_TEXT = 16_383;

export const mix = (hash: number, word: number): number => Math.imul(hash ^ (hash >>> 15) ^ word, 0x9e3779b1);

export function hashText(text: string): number {
  let sum = text.length;
  for (let index = 0; index < text.length; index++) sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
  return sum;
}

/** Whether the first `length` tokens of `a` are all of `b`. */
export function sameTokens(a: unknown[], b: unknown[], length = a.length): boolean {
  if (length !== b.length) return false;
  for (let index = 0; index < length; index++) {
    if (!Object.is(a[index], b[index])) return false;
  }
  return true;
}

/** Splits the tokens of an argument list into those of each argument. */
export function tokensByArgument(tokens: unknown[]): unknown[][] {
  const lists: unknown[][] = [];
  for (let end = 0; end < tokens.length; ) {
    const start = end;
    for (let valuesLeft = 1; valuesLeft; valuesLeft--) {
      const token = tokens[end++];
      if (typeof token === 'object' && token) valuesLeft += tokens[end++] as number;
    }
    lists.push(tokens.slice(start, end));
  }
  return lists;
}

/**
 * The contents of an argument list, read once into a flat list of tokens. It has four uses: making the key, finding a
 * remembered key, noticing a later change, and building a copy of the arguments as they were.
 */
export class Snapshot {
  /** A primitive is one token. Any other value is its `Kind`, then a count, and then that many values. */
  readonly tokens: unknown[] = [];
  /** The value that each `Kind` among the tokens stands for, in order. A snapshot for a look-up keeps none. */
  originals: unknown[] | undefined = [];
  /** The objects and functions that are compared by identity, if there are any. */
  instances: object[] | undefined = undefined;
  /** Whether a part is compared by content, and so can change. */
  isMutable = false;
  /** A cheap hash. Equal tokens have equal hashes. */
  hash = 0;
  /** The key is at least as long as this. */
  size = 0;
  end = 0;
  ancestors: object[] | undefined = undefined;

  /** Throws if the arguments are too deep or too large. */
  constructor(args: readonly unknown[]) {
    this.read(args);
  }

  /** Reads the arguments into `tokens`, from the start. Tokens from `end` on are left over from an earlier reading. */
  read(args: readonly unknown[]): void {
    this.hash = this.size = this.end = 0;
    let count = args.length;
    while (count > 0 && args[count - 1] === undefined) count--;
    for (let index = 0; index < count; index++) this.add(args[index], 1);
  }

  /** Rebuilds the arguments from the tokens. `branch` makes each value that is not a primitive, innermost first. */
  fold(branch: (kind: Kind, items: unknown[], original: unknown) => unknown): unknown[] {
    const { tokens, originals } = this;
    let position = 0;
    let branches = 0;
    function take(count: number): unknown[] {
      const items: unknown[] = [];
      while (items.length < count && position < tokens.length) {
        const token = tokens[position++];
        const isKind = typeof token === 'object' && token;
        const original = isKind && originals?.[branches++];
        items.push(isKind ? branch(token as Kind, take(tokens[position++] as number), original) : token);
      }
      return items;
    }
    return take(Infinity);
  }

  private add(value: unknown, depth: number): void {
    let word = 0;
    if (typeof value === 'number') word = value === (value | 0) ? value : value ^ (value * 1024);
    else if (typeof value === 'string') {
      this.size += value.length;
      if (this.size < MAX_HASHED_TEXT) word = hashText(value);
    } else if (typeof value === 'bigint') word = Number(BigInt.asIntN(32, value));
    else if (value === true) word = 1;
    else if (value) {
      this.addBranch(value, depth);
      return;
    }
    this.tokens[this.end++] = value;
    this.hash = mix(this.hash, word);
    if (++this.size > MAX_KEY_LENGTH) this.refuse(TOO_LARGE, depth);
  }

  private addBranch(value: object | symbol, depth: number): void {
    // A cycle always runs into the limit on depth or size. Ancestors are noted only to name the cause then, so shallow
    // arguments skip it.
    if (depth > 5 && typeof value === 'object') {
      this.ancestors ??= [];
      this.ancestors[depth] = value;
      if (depth > MAX_DEPTH) this.refuse('are nested over 100 levels deep', depth);
    }
    if (++this.size > MAX_KEY_LENGTH) this.refuse(TOO_LARGE, depth);
    const name = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
    const kind = typeof value === 'object' ? kindOf(value) : name === undefined ? IDENTITY : REGISTERED_SYMBOL;
    const countAt = this.begin(kind, value);
    let count = 1;
    if (kind === IDENTITY || kind === REGISTERED_SYMBOL) {
      if (this.originals && typeof value !== 'symbol') {
        this.instances ??= [];
        this.instances.push(value);
      }
      this.add(name ?? identityOf(value), depth);
    } else {
      this.isMutable = true;
      if (kind.type === 'Object') count = this.addProperties(value as Record<PropertyKey, unknown>, depth + 1);
      else {
        const items = kind === ARRAY ? value : contentsOf(value as object, kind, MAX_KEY_LENGTH - this.size);
        count = this.addItems(items as unknown[], depth + 1);
      }
    }
    this.tokens[countAt] = count;
  }

  /** Starts the tokens of a value that is not a primitive. Returns the index of its count, to be filled in later. */
  private begin(kind: Kind, value?: unknown): number {
    this.originals?.push(value);
    this.tokens[this.end++] = kind;
    this.tokens[this.end] = 0;
    return this.end++;
  }

  private addProperties(object: Record<PropertyKey, unknown>, depth: number): number {
    let count = 0;
    // V8 makes this loop, with this very test, cheaper than Object.keys.
    for (const name in object) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: see above
      if (!Object.prototype.hasOwnProperty.call(object, name)) continue;
      this.tokens[this.end++] = name;
      this.size += name.length;
      // Only the length and the last character are hashed. Hashing every name in full would add a tenth to a hit.
      this.hash = mix(this.hash, name.length + (name.charCodeAt(name.length - 1) << 8));
      this.add(object[name], depth);
      count += 2;
    }
    const symbols = Object.getOwnPropertySymbols(object);
    for (let index = 0; index < symbols.length; index++) {
      this.add(symbols[index], depth);
      this.add(object[symbols[index]], depth);
    }
    return count + symbols.length * 2;
  }

  private addItems(items: unknown[], depth: number): number {
    const { length } = items;
    if (this.size + length > MAX_KEY_LENGTH) this.refuse(TOO_LARGE, depth);
    for (let index = 0; index < length; index++) {
      const item = items[index];
      if (item !== undefined || index in items) this.add(item, depth);
      else {
        this.size++;
        this.begin(HOLE);
      }
    }
    return length;
  }

  private refuse(cause: string, depth: number): never {
    const ancestors = this.ancestors?.slice(6, depth) ?? [];
    return refuseArguments(new Set(ancestors).size < ancestors.length ? 'contain a cycle' : cause);
  }
}
