import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_LAG, readHistory, SPELLS, spellViolationsOf, violationsOf } from './history.js';
import { createRandom } from './random.js';

// The seed fixes the choices of each process. The timing is the machine's.
const SEED = Number(process.env.FAULT_SEED ?? 1);
/** The run goes on until it has seen enough of everything, and for at least this long. */
const SECONDS = Number(process.env.FAULT_SECONDS ?? 0);
const ENOUGH = { hits: 1500, write: 200, rejected: 10, fault: 500, kills: 3, losses: 20 };
// Only a call that comes late in its spell can be too far behind.
for (const spell of SPELLS) ENOUGH[`late in ${spell}`] = 20;

function kindOf({ type, isHit, spell, reader, beganAt, startedAt }) {
  if (isHit) return 'hits';
  return reader === 'writer' && startedAt > beganAt + MAX_LAG ? `late in ${spell}` : type;
}

test(
  'three processes on one directory keep the guarantees through kills, failing operations and lost markers',
  async () => {
    const scratch = mkdtempSync(join(tmpdir(), 'swr-memo-kv-run-'));
    const [folder, logFile] = [join(scratch, 'items'), join(scratch, 'history')];
    mkdirSync(folder);
    writeFileSync(logFile, '');
    const random = createRandom(SEED);
    let started = 0;
    const startMember = () =>
      fork(new URL('member.js', import.meta.url), [folder, logFile, SEED * 10_000 + started++], { execArgv: [] });
    const members = [startMember(), startMember(), startMember()];
    const kill = (member) => member.kill('SIGKILL') && once(member, 'exit');
    onTestFinished(async () => {
      await Promise.all(members.map(kill));
      rmSync(scratch, { recursive: true });
    });

    const seen = { kills: 0, losses: 0 };
    const lostAt = new Map();
    const startedAt = Date.now();

    /** A receipt is needed while a creation of its marker is under way, so it is lost only well after the last one. */
    function loseMarker() {
      const markers = readdirSync(folder).filter((file) => /epoch|tag-/.test(file));
      const marker = markers[random(markers.length)];
      if (!marker) return;
      const receipt = marker.replace('epoch', 'cleared').replace('tag-', 'invalidated-');
      const isSettled = Date.now() - (lostAt.get(marker) ?? startedAt) > 3000;
      for (const file of isSettled ? [marker, receipt] : [marker]) rmSync(join(folder, file), { force: true });
      lostAt.set(marker, Date.now());
      seen.losses++;
    }

    async function replaceMember() {
      const index = random(members.length);
      await kill(members[index]);
      members[index] = startMember();
      seen.kills++;
    }

    function hasSeenEnough() {
      const counts = { ...seen };
      for (const kind of readHistory(logFile).map(kindOf)) counts[kind] = (counts[kind] ?? 0) + 1;
      return Object.entries(ENOUGH).every(([kind, count]) => counts[kind] >= count);
    }

    do {
      for (let round = 0; round < 6; round++) {
        await sleep(100 + random(300));
        loseMarker();
      }
      // No member ends by itself, as it would on an unhandled rejection.
      expect(members.map(({ exitCode }) => exitCode)).toEqual([null, null, null]);
      await replaceMember();
    } while (Date.now() - startedAt < SECONDS * 1000 || !hasSeenEnough());

    await Promise.all(members.map(kill));
    const history = readHistory(logFile);
    const count = (kind) => history.filter(({ type }) => type === kind).length;
    if (SECONDS) console.log({ ...seen, reads: count('read'), writes: count('write'), faults: count('fault') });
    const violations = { reads: violationsOf(history).slice(0, 3), ...spellViolationsOf(history) };
    expect(violations).toEqual({ reads: [], behind: {}, outdated: [] });
  },
  SECONDS * 2000 + 180_000,
);
