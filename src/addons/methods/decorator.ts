import type { Options } from '../../api/options.js';
import { checkArgument } from '../../core/options/checks.js';
import { toSettings } from '../../core/options/settings.js';
import { Layer, type Method, type MethodName } from './layer.js';
import { warnOfMetadata } from './metadata.js';
import { prototypeChain, register, registerDispatch } from './registry.js';

// biome-ignore lint/suspicious/noExplicitAny: a decorator's arguments are typed before its method is known
type Untyped = any;
type AsyncMethod = (...args: never[]) => PromiseLike<unknown>;

// An alias can be written out in a user's declarations, where an interface would have to be exported.
type MethodDecorator = {
  <F extends AsyncMethod>(method: F, context: { readonly kind: 'method' }): F;
  <F extends AsyncMethod>(target: object, name: string | symbol, descriptor: { value?: F }): Untyped;
};

/** Under `experimentalDecorators`, the decorator is given the prototype or class that holds the method. */
function decorateLegacy(layer: Layer, holder: object): PropertyDescriptor {
  register(holder, layer);
  warnOfMetadata(layer, holder);
  return layer.toProperty();
}

/** A standard decorator is not given the holder, so it looks for it when an instance or the class is initialized. */
function decorateStandard(layer: Layer, context: ClassMethodDecoratorContext): Method {
  if (context.private) return layer.dispatch;
  registerDispatch(layer);
  let holder: object | undefined;
  context.addInitializer(function install() {
    if (holder) return;
    const owner = this as object;
    holder = prototypeChain(owner).find(
      (link) => Object.getOwnPropertyDescriptor(link, layer.name)?.value === layer.dispatch,
    );
    // While a spy or another decorator hides the method, the owner's own class stands in for the holder.
    register(holder ?? (context.static ? owner : Object.getPrototypeOf(owner)), layer);
    // The getter goes where the method was declared. On the instance, it would hide a subclass's override.
    if (holder && Reflect.defineProperty(holder, layer.name, layer.toProperty())) warnOfMetadata(layer, holder);
  });
  return layer.dispatch;
}

/**
 * Memoizes a method. Each instance gets a wrapper of its own on first use, which is collected with it. It works as a
 * standard decorator and under `experimentalDecorators`.
 *
 * @param options Those of `swr`, or a function that makes them from the instance.
 * @example
 * class Users {
 *   @swrMethod((self: Users) => ({ staleAfter: self.config.stale }))
 *   async get(id: number) { return this.db.user(id); }
 * }
 */
export function swrMethod<Self = Untyped, Args extends unknown[] = Untyped[], Value = Untyped>(
  options?: Options<Args, Value> | ((self: Self) => Options<Args, Value>),
): MethodDecorator;
export function swrMethod(options?: unknown, context?: unknown): unknown {
  if (context !== undefined) throw new TypeError('swr-memo: write @swrMethod(), with parentheses');
  if (typeof options !== 'function') checkArgument(swrMethod, toSettings, options);
  return (target: object, key: MethodName | DecoratorContext, descriptor?: PropertyDescriptor) => {
    if (typeof key === 'object' && key.kind === 'method')
      return decorateStandard(new Layer(target as Method, key.name, options), key);
    if (typeof key !== 'object' && typeof descriptor?.value === 'function')
      return decorateLegacy(new Layer(descriptor.value, key, options), target);
    throw new TypeError('swr-memo: @swrMethod() goes on a method, not on a field, an accessor or a class');
  };
}
