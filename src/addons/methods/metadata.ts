import { toSettings } from '../../core/options/settings.js';
import { Reporter } from '../../core/reports/reporter.js';
import { isObject, type Layer, qualifiedName } from './layer.js';

/** What reflect-metadata adds to `Reflect`, if the application has loaded it. */
interface Reflection {
  getOwnMetadataKeys?(target: object, name?: string | symbol): unknown[];
}

/** The keys under which other decorators have marked the method, as text. */
function metadataKeys(layer: Layer, holder: object): string[] {
  const reflection = Reflect as Reflection;
  if (!reflection.getOwnMetadataKeys) return [];
  const keys = [
    ...reflection.getOwnMetadataKeys(layer.method),
    ...reflection.getOwnMetadataKeys(layer.dispatch),
    ...reflection.getOwnMetadataKeys(holder, layer.name),
  ].map((key) => (isObject(key) ? 'an object' : String(key)));
  // Under `emitDecoratorMetadata`, TypeScript itself describes every decorated method.
  return keys.filter((key) => !key.startsWith('design:'));
}

function warn(layer: Layer, holder: object, keys: string[]): void {
  // Options that are made from an instance cannot be read yet, so their `onError` is out of reach.
  const settings = toSettings(typeof layer.options === 'function' ? undefined : layer.options);
  new Reporter(settings.name ?? qualifiedName(holder, layer.name), settings).warn(
    'metadata',
    `the method carries another decorator's metadata (${keys.join(', ')}), but @swrMethod makes it a getter, which frameworks skip, so as a handler it never runs; move that decorator to a second method that calls this one`,
  );
}

/**
 * Warns if another decorator has marked the method, as NestJS marks a handler. A framework looks for such marks among
 * the methods of a prototype, and skips getters. A skipped handler is never read and gets no wrapper, so the warning
 * is given once for the method, when it becomes a getter.
 */
export function warnOfMetadata(layer: Layer, holder: object): void {
  function check(): boolean {
    const keys = metadataKeys(layer, holder);
    if (keys.length) warn(layer, holder, keys);
    return keys.length > 0;
  }
  // Decorators above `@swrMethod` may not have run yet, so a method without marks is checked once more.
  if (!check()) Promise.resolve().then(check);
}
