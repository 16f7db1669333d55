import type { Layer, MethodName } from './layer.js';

// Spies and stubs replace a method's property, so layers are recorded here and not read from that property.
const layersByHolder = new WeakMap<object, Set<Layer>>();

// Under standard decorators, a subclass's layer is not registered yet while the base class constructs its first instance.
// Until then the layer is known by the function that stands in for its method.
const layersByDispatch = new WeakMap<object, Layer>();

/** The object and its prototypes, nearest first. */
export function prototypeChain(object: object): object[] {
  const chain = [];
  for (let link: object | null = object; link; link = Object.getPrototypeOf(link)) chain.push(link);
  return chain;
}

/** Records that `holder`, and whatever inherits from it, has this layer. */
export function register(holder: object, layer: Layer): void {
  layersByHolder.set(holder, (layersByHolder.get(holder) ?? new Set<Layer>()).add(layer));
}

/** Records a layer whose holder is not known yet. */
export function registerDispatch(layer: Layer): void {
  layersByDispatch.set(layer.dispatch, layer);
}

function layersOn(holder: object, name: MethodName): Layer[] {
  const registered = [...(layersByHolder.get(holder) ?? [])].filter((layer) => layer.name === name);
  const pending = layersByDispatch.get(Object.getOwnPropertyDescriptor(holder, name)?.value);
  return pending ? [...registered, pending] : registered;
}

/** The layers of the owner's method, from the base class's to the last override's. */
export function layersOf(owner: object, name: MethodName): Layer[] {
  const layers = new Set(prototypeChain(owner).flatMap((holder) => layersOn(holder, name)));
  return [...layers].sort((one, other) => one.order - other.order);
}
