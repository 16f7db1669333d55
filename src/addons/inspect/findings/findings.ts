import type { Finding } from '../row.js';
import type { Facts } from '../summary.js';
import { backlog, failing } from './health.js';
import { callersWait, noHits, oldAnswers, rarelyChanges, tooSmall } from './tuning.js';

interface Rule {
  readonly code: Finding['code'];
  /** Returns the message, if there is something to say. */
  readonly check: (facts: Facts) => string | undefined;
  /** The earlier findings of which this one may be only a symptom. One cause gives one finding. */
  readonly unless: Finding['code'][];
}

const RULES: Rule[] = [
  { code: 'failing', check: failing, unless: [] },
  { code: 'backlog', check: backlog, unless: ['failing'] },
  { code: 'too-small', check: tooSmall, unless: [] },
  { code: 'callers-wait', check: callersWait, unless: ['failing', 'backlog'] },
  { code: 'no-hits', check: noHits, unless: ['failing', 'backlog', 'too-small', 'callers-wait'] },
  { code: 'rarely-changes', check: rarelyChanges, unless: ['failing', 'backlog', 'callers-wait'] },
  { code: 'old-answers', check: oldAnswers, unless: ['failing', 'backlog', 'rarely-changes'] },
];

/** The most urgent finding comes first. */
export function findingsOf(facts: Facts): Finding[] {
  const findings: Finding[] = [];
  for (const { code, check, unless } of RULES) {
    const message = !findings.some((found) => unless.includes(found.code)) && check(facts);
    if (message) findings.push({ code, message });
  }
  return findings;
}
