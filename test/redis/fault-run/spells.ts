// In a spell the origin is sound, and one kind of write comes faster than a load ends. Spells go on through the faults.
import { setTimeout as sleep } from 'node:timers/promises';

export const SPELL_TIME = 4500;
export const LOAD_TIME = 300;
const PAUSE = 120;

/** Each spell has a wrapper of its own in every process. `writerOf` picks the process for each write. */
export const SPELLS = {
  'update by one': { method: 'update', writerOf: () => 0 },
  'update by all': { method: 'update', writerOf: (turn) => turn },
  markStale: { method: 'markStale', writerOf: (turn) => turn },
  version: { options: { versionEvery: PAUSE } },
};

/** `wrappers` returns the present processes. Each has what `open` gave it as `spells`. */
export function createSpells(history, wrappers) {
  let version = 0;
  let count = 0;

  async function open(member) {
    const load = ({ resolve }) => setTimeout(resolve, LOAD_TIME, { version, loadedAt: Date.now() });
    const remotes = {};
    for (const [spell, { options }] of Object.entries(SPELLS))
      remotes[spell] = await member.open(spell, { ...options, withDerived: true }, load);
    return remotes;
  }

  function write(wrapper, spell, key) {
    const { method } = SPELLS[spell];
    const write = { wrapper, key, method, version: ++version };
    const send = () => wrapper.spells[spell][method](key);
    return method === 'update' ? history.write(write, send) : send().catch(() => {});
  }

  /** Each spell has a new key, which every process holds when the writes begin. */
  async function run(spell, isRunning) {
    const { writerOf } = SPELLS[spell];
    const key = `spell ${count++}`;
    const first = { version, loadedAt: Date.now() };
    await wrappers()[0]
      .spells[spell].set([key], first)
      .catch(() => {});
    // The first value is behind only once the writes have begun.
    let spellBeganAt = Infinity;
    const call = (wrapper, method = 'call') =>
      history.call({ wrapper, spell, spellBeganAt, key, isDerived: method !== 'call' }, () =>
        wrapper.spells[spell][method](key),
      );
    await Promise.all(wrappers().map((wrapper) => call(wrapper)));
    spellBeganAt = Date.now();
    const work = [];
    for (let turn = 0; isRunning() && Date.now() < spellBeganAt + SPELL_TIME; turn++) {
      const present = wrappers();
      if (writerOf) work.push(write(present[writerOf(turn) % present.length], spell, key));
      work.push(...present.map((wrapper) => call(wrapper)));
      work.push(call(present[0], 'callDerived'), call(present.at(-1), 'callDerived'));
      await sleep(PAUSE);
    }
    await Promise.all(work);
  }

  return { open, run };
}
