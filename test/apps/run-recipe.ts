import ts from 'typescript';
import { recipe } from './support.js';

/** Runs a recipe with the names that it takes for granted, and resolves with `result`, an expression of its own names. */
export function runRecipe(heading, result, given) {
  const scope = { exports: {}, ...given };
  const code = ts.transpile(recipe(heading), { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS });
  return new (async () => {}).constructor(...Object.keys(scope), `${code}\nreturn ${result};`)(...Object.values(scope));
}
