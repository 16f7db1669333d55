import type { AnyMemoized } from '../../api/memoized.js';
import type { Options } from '../../api/options.js';
import { refuse } from '../../core/options/checks.js';
import { swr } from '../../swr.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;
export type MethodName = string | symbol;

/** What one layer keeps for one owner. The owner is an instance, or the class of a static method. */
export interface Binding {
  readonly layer: Layer;
  readonly owner: object;
  readonly wrapper: Method & AnyMemoized;
  readonly hasTags: boolean;
  /** What `helpersOf` gives for this wrapper. It is made once, because `instrument` tells wrappers apart by identity. */
  helpers?: AnyMemoized;
}

let layerCount = 0;
const bindingsByWrapper = new WeakMap<object, Binding>();

export const bindingOfWrapper = (wrapper: object): Binding | undefined => bindingsByWrapper.get(wrapper);

export const isObject = (value: unknown): value is object => Object(value) === value;

export const isPrototype = (object: object): boolean => object.constructor?.prototype === object;

/** `Class.method`, for an instance, a prototype or a class. */
export function qualifiedName(object: object, name: MethodName): string {
  return `${(typeof object === 'function' ? object : object.constructor).name}.${String(name)}`;
}

/** One use of `@swrMethod`. A method has several layers when a decorated method overrides a decorated one. */
export class Layer {
  /** A base class is defined before its subclasses, so an inner layer has a lower number than an outer one. */
  readonly order = layerCount++;
  /** Stands in for the method. It calls the wrapper of its `this`. */
  readonly dispatch: Method;
  private readonly bindings = new WeakMap<object, Binding>();

  constructor(
    readonly method: Method,
    readonly name: MethodName,
    readonly options: unknown,
  ) {
    const layer = this;
    this.dispatch = async function dispatch(...args) {
      if (!isObject(this)) refuse(this, `the this of ${String(name)}`, 'its instance or class');
      return layer.bindingOf(this).wrapper(...args);
    };
    Object.defineProperties(this.dispatch, { name: { value: method.name }, length: { value: method.length } });
  }

  /** Makes the owner's wrapper on first use. */
  bindingOf(owner: object): Binding {
    return this.bindings.get(owner) ?? this.bind(owner);
  }

  /** The accessor that replaces the method. Reading it from an owner gives that owner's wrapper. */
  toProperty(): PropertyDescriptor {
    const layer = this;
    return {
      configurable: true,
      enumerable: false,
      // Frameworks read the methods of prototypes, and `vi.spyOn` calls the getter without a `this`.
      // Neither read has an owner to make options from, so the owner is left to the call.
      get(this: unknown) {
        return isObject(this) && !isPrototype(this) ? layer.bindingOf(this).wrapper : layer.dispatch;
      },
      set(this: object, value: unknown) {
        Object.defineProperty(this, layer.name, { value, configurable: true, writable: true });
      },
    };
  }

  private bind(owner: object): Binding {
    const given = this.options;
    const options: Options | undefined = typeof given === 'function' ? given(owner) : given;
    const bound = Object.defineProperty(this.method.bind(owner), 'name', { value: qualifiedName(owner, this.name) });
    const binding = { layer: this, owner, wrapper: swr(bound, options), hasTags: !!options?.tags };
    this.bindings.set(owner, binding);
    bindingsByWrapper.set(binding.wrapper, binding);
    return binding;
  }
}
