import type { AnyFunction, AnyMemoized, ArgsOf, GivenOf, Helpers, ValueOf } from '../../api/memoized.js';
import { refuse } from '../../core/options/checks.js';
import { type Binding, bindingOfWrapper, isObject, isPrototype, type MethodName } from './layer.js';
import { layeredHelpers } from './layered-helpers.js';
import { layersOf } from './registry.js';

// In `helpersOf(this, 'get')`, F is the unresolved `this['get']`. TypeScript resolves a distributive condition
// by the constraint of F, which is the method as its class declares it.
type HelpersOf<F> = F extends AnyFunction ? Helpers<ArgsOf<F>, ValueOf<F>, GivenOf<F>> : never;

function helpersOfBinding(binding: Binding): AnyMemoized {
  if (!binding.helpers) {
    const layers = layersOf(binding.owner, binding.layer.name);
    const depth = layers.indexOf(binding.layer);
    binding.helpers = depth > 0 ? layeredHelpers(binding, layers.slice(0, depth)) : binding.wrapper;
  }
  return binding.helpers;
}

function helpersOfWrapper(wrapper: unknown): AnyMemoized | undefined {
  if (typeof (wrapper as AnyMemoized | undefined)?.withStatus !== 'function') return undefined;
  const binding = bindingOfWrapper(wrapper as object);
  return binding ? helpersOfBinding(binding) : (wrapper as AnyMemoized);
}

function helpersByName(owner: unknown, name: MethodName): AnyMemoized | undefined {
  if (!isObject(owner) || isPrototype(owner)) {
    refuse(owner, 'the first argument of helpersOf', 'an instance, or the class of a static method');
  }
  const outermost = layersOf(owner, name).at(-1);
  // Without a layer, the property may still hold a wrapper: a field made with `swr`, or a method copied by a mixin.
  return outermost ? helpersOfBinding(outermost.bindingOf(owner)) : helpersOfWrapper(Reflect.get(owner, name));
}

/**
 * The helpers of a method that has `@swrMethod`, for one instance. For a static method, pass the class. This form works
 * while the method is spied on or overridden. Writes also reach the decorated methods that this one overrides.
 *
 * @example
 * await helpersOf(users, 'get').invalidate(7);
 */
export function helpersOf<Owner extends Record<Name, AnyFunction>, Name extends keyof Owner>(
  instance: Owner,
  name: Name,
): HelpersOf<Owner[Name]>;
/**
 * The helpers of a method that has `@swrMethod`, for the instance from which it was read.
 *
 * @example
 * await helpersOf(users.get).invalidate(7);
 */
export function helpersOf<F extends AnyFunction>(method: F): Helpers<ArgsOf<F>, ValueOf<F>, GivenOf<F>>;
/** The same as a callback, in `methods.map(helpersOf)`. */
// biome-ignore lint/suspicious/noExplicitAny: TypeScript infers nothing for a callback that has overloads
export function helpersOf(method: AnyFunction, index: number, methods: readonly unknown[]): Helpers<any, any>;
export function helpersOf(target: unknown, name?: unknown): unknown {
  // `methods.map(helpersOf)` passes an index, which is no name.
  if (name === undefined || (typeof name === 'number' && typeof target === 'function')) {
    const allowed =
      "a public method with @swrMethod as its topmost decorator, read from its instance; for one that is spied on or overridden, write helpersOf(users, 'get')";
    return helpersOfWrapper(target) ?? refuse(target, 'the argument of helpersOf', allowed);
  }
  return (
    helpersByName(target, name as MethodName) ??
    refuse(name, 'the second argument of helpersOf', 'the name of a public method with @swrMethod')
  );
}
