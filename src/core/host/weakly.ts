export interface Weak<Target> {
  deref(): Target | undefined;
}

/** Holds the target strongly where the runtime has no `WeakRef`, as workerd did not before 2025. */
export const weakly = <Target extends object>(target: Target): Weak<Target> =>
  globalThis.WeakRef ? new WeakRef(target) : { deref: () => target };
