import { html, type Markup } from './html.js';
import type { Links } from './links.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';

/** Only the style and the script that carry the nonce may run, and the script may ask only its own origin. */
export const policyFor = (nonce: string): string =>
  `default-src 'none'; script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}'; connect-src 'self'; img-src data:; ` +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** The empty icon keeps the browser from asking the application for one. */
export const documentOf = (title: string, main: Markup, links: Links, nonce: string): Markup => html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · swr-memo</title>
<link rel="icon" href="data:,">
<style nonce="${nonce}">${STYLE}</style>
</head>
<body>
<header>
<b>swr-memo</b><span id="trouble" role="status"></span>
<a href="${links.json}">JSON</a><button id="pause" type="button" hidden>Pause</button>
</header>
<main>${main}</main>
<script type="module" nonce="${nonce}">${SCRIPT}</script>
</body>
</html>`;
