// A key has to be made synchronously, in every runtime. The Web Crypto digests are asynchronous, and importing
// `node:crypto` breaks bundlers. So we use the runtime's hash where `getBuiltinModule` offers it, and otherwise the one
// below.

/** Gives `undefined` where the runtime has no hash to offer. */
function nativeSha256(data: string | Uint8Array): Buffer | undefined {
  try {
    return globalThis.process?.getBuiltinModule?.('crypto').createHash('sha256').update(data).digest();
  } catch {
    // Some sandboxes have the function, and refuse the call.
    return undefined;
  }
}

/**
 * A quick digest for use within this process. It is not part of any key. A text with lone surrogates is escaped first,
 * because UTF-8 would make them all alike.
 */
export function nativeDigest(text: string): string | undefined {
  const isWellFormed = (text as { isWellFormed?(): boolean }).isWellFormed?.();
  // The two encodings differ in length, so an escaped text cannot collide with a plain one.
  return nativeSha256(isWellFormed ? text : JSON.stringify(text))?.toString(isWellFormed ? 'base64' : 'hex');
}

/** The first 32 bits of the fractional parts of a root of the first primes, as FIPS 180-4 defines its constants. */
function primeRoots(count: number, root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let candidate = 2; primes.length < count; candidate++) {
    if (primes.every((prime) => candidate % prime)) primes.push(candidate);
  }
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32);
}

// Computed for the first long key, so that importing costs nothing.
let roots: [constants: Int32Array, initialState: Int32Array] | undefined;

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

/** SHA-256 of the text's big-endian UTF-16 form, as eight signed words with commas between. */
export function sha256(text: string): string {
  const native = globalThis.Buffer && nativeSha256(globalThis.Buffer.from(text, 'utf16le').swap16());
  if (native) return [0, 4, 8, 12, 16, 20, 24, 28].map((at) => native.readInt32BE(at)).join();

  roots ??= [primeRoots(64, Math.cbrt), primeRoots(8, Math.sqrt)];
  const [constants, initialState] = roots;
  const state = initialState.slice();
  const words = new Int32Array(64);
  const padded = `${text}\u8000`.padEnd((text.length + 36) & ~31, '\0');

  for (let position = 0; position < padded.length; ) {
    for (let index = 0; index < 16; index++) {
      words[index] = (padded.charCodeAt(position++) << 16) | padded.charCodeAt(position++);
    }
    if (position === padded.length) words[15] = text.length * 16;
    let [a, b, c, d, e, f, g, h] = state;
    for (let round = 0; round < 64; round++) {
      if (round > 15) {
        const far = words[round - 15];
        const near = words[round - 2];
        words[round] =
          words[round - 16] +
          words[round - 7] +
          (rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3)) +
          (rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10));
      }
      const mixed =
        h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constants[round] + words[round];
      const majority = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      h = g;
      g = f;
      f = e;
      e = (d + mixed) | 0;
      d = c;
      c = b;
      b = a;
      a = (mixed + majority) | 0;
    }
    [a, b, c, d, e, f, g, h].forEach((word, index) => {
      state[index] += word;
    });
  }
  return state.join();
}
