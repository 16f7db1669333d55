import type { Groups } from '../groups.js';
import { reportOf, summarize } from '../summary.js';
import { detail, missing } from './detail.js';
import { documentOf, policyFor } from './document.js';
import type { Markup } from './html.js';
import { Links, referenceTo } from './links.js';
import { overview } from './overview.js';
import { titleOf } from './parts.js';

export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  /** A reply to `HEAD` has none. */
  readonly body: string | undefined;
}

function reply(status: number, type: string, body: string, more?: Record<string, string>): Reply {
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
    'cache-control': 'no-store',
    'referrer-policy': 'no-referrer',
    'x-content-type-options': 'nosniff',
    ...more,
  };
  return { status, headers, body };
}

const refusal = (status: number, reason: string, more?: Record<string, string>): Reply =>
  reply(status, 'text/plain', `swr-memo: ${reason}\n`, more);

/** Answers requests for the page, whatever the server. It reads only the query, and never the path. */
export class Site {
  private readonly since = Date.now();

  constructor(
    private readonly groups: Groups,
    private readonly showData: boolean,
  ) {}

  answer(method: string, url: string): Reply {
    if (method === 'HEAD') return { ...this.answer('GET', url), body: undefined };
    if (method !== 'GET') return refusal(405, 'the inspector answers only GET and HEAD', { allow: 'GET, HEAD' });
    if (this.groups.isClosed) return refusal(503, 'the inspector has been closed');
    const query = new URLSearchParams(/\?[^#]*/.exec(url)?.[0]);
    const format = query.get('format');
    if (format === 'json') return reply(200, 'application/json', JSON.stringify(reportOf(this.groups)));
    if (format !== null && format !== 'fragment') return refusal(400, 'format must be json, or left out');

    const links = new Links(query);
    const { status, title, main } = this.viewOf(query.get('cache'), links);
    // The page's script asks for a fragment to update itself.
    if (format) return reply(status, 'text/html', main.text, { 'swr-memo-inspector': 'fragment' });
    const nonce = crypto.randomUUID();
    const { text } = documentOf(title, main, links, nonce);
    return reply(status, 'text/html', text, { 'content-security-policy': policyFor(nonce) });
  }

  private viewOf(reference: string | null, links: Links): { status: number; title: string; main: Markup } {
    const now = Date.now();
    const watched = now - this.since;
    const groups = this.groups.list();
    if (reference === null) {
      const summaries = groups.map((group) => summarize(group, now));
      return { status: 200, title: 'Caches', main: overview(summaries, watched, links) };
    }
    const group = groups.find((group) => referenceTo(group) === reference);
    if (!group) return { status: 404, title: 'No such cache', main: missing(links) };
    return { status: 200, title: titleOf(group), main: detail(summarize(group, now), watched, this.showData, links) };
  }
}
