import { html } from './html.js';

/** Runs in the browser, and replaces the page's main part every few seconds. The page can be read without it. */
export const SCRIPT = html`
const main = document.querySelector('main');
const pause = document.querySelector('#pause');
const trouble = document.querySelector('#trouble');
let isPaused = false;

pause.hidden = false;
pause.addEventListener('click', () => {
  isPaused = !isPaused;
  pause.textContent = isPaused ? 'Resume' : 'Pause';
});

// An update would end a selection that the reader is about to copy.
const mayUpdate = () => !isPaused && !document.hidden && getSelection().isCollapsed;

async function update() {
  // The origin leaves out a user name and password, which fetch refuses.
  const url = new URL(location.origin + location.pathname + location.search);
  url.searchParams.set('format', 'fragment');
  const response = await fetch(url, { signal: AbortSignal.timeout(10000) });
  // A login page or a proxy's error page lacks this header.
  if (!response.headers.has('swr-memo-inspector')) throw new Error('not the inspector');
  const markup = await response.text();
  if (!mayUpdate()) return;
  const focused = main.contains(document.activeElement) && document.activeElement.id;
  main.innerHTML = markup;
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, 3000));
  if (!mayUpdate()) continue;
  trouble.textContent = await update().then(() => '', () => 'The server does not answer. These figures are old.');
}
`;
