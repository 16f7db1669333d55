import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { run } from '../packed/tools.js';

export { run };

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const tool = (name) => here(`node_modules/.bin/${name}`);

/** Runs the tests of a Vitest project whose paths contain `filter`, and resolves with the report. */
export async function vitest(project, filter) {
  return JSON.parse(await run(here('../../node_modules/.bin/vitest'), ['run', '--reporter=json', filter], project));
}

/** The code of a recipe, as the manual has it. `block` counts from 0. */
export function recipe(heading, block = 0) {
  const pages = ['recipes', 'derived'].map((page) => readFileSync(here(`../../docs/${page}.md`), 'utf8'));
  const [, section] = pages.join('').split(`## ${heading}\n`);
  return [...section.matchAll(/^```ts\n(.*?)^```/gms)][block][1];
}
