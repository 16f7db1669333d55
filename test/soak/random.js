/** Seeded draws. One seed always gives the same sequence. */
export class Random {
  constructor(seed) {
    this.state = Math.imul(seed, 0x2545f491);
  }

  /** A number from 0 up to 1, by SplitMix32. */
  next() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  below(limit) {
    return Math.floor(this.next() * limit);
  }

  /** Like `below`, but each tenfold range is drawn equally often, so low numbers are popular. */
  popularBelow(limit) {
    return Math.floor((limit + 1) ** this.next()) - 1;
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  /** One of the choices with the given probability, and otherwise `undefined`. */
  maybe(probability, ...choices) {
    return this.chance(probability) ? this.pick(...choices) : undefined;
  }
}
