import type { Core } from '../../core/core.js';
import type { Call } from '../../core/keys/call.js';

/** Warns of a wrapper or a helper that is passed as a callback, and so gets arguments that become part of the key. */
export class CallbackChecks {
  private hasSeenMap = false;

  constructor(
    private readonly core: Core,
    /** How many parameters the function declares. */
    private readonly arity: number,
  ) {}

  missed(call: Call, callee = 'wrapper'): void {
    const { given } = call;
    if (given.length !== 3 || this.arity > 1 || this.hasSeenMap) return;
    const [item, index, array] = given;
    if (typeof index !== 'number' || !Array.isArray(array) || !Object.is(array[index], item)) return;
    this.hasSeenMap = true;
    if (this.keyOf([item]) === call.key) return;
    const cure = `write ids.map((id) => ${callee}(id))`;
    this.core.reporter.warn(
      'map',
      `the index and the array that map passes are part of the key, so it finds no entry; ${cure}`,
      call,
    );
  }

  helped(helper: string, call: Call): void {
    this.missed(call, `wrapper.${helper}`);
    if (this.arity || !call.given.length || this.core.table.size !== 1) return;
    const key = this.keyOf([]);
    if (key === undefined || key === call.key || !this.core.table.find(key)) return;
    const cure = `as a callback, write () => wrapper.${helper}()`;
    this.core.reporter.warn(
      'helper',
      `${helper} got arguments, so it misses the only entry, which has none; ${cure}`,
      call,
    );
  }

  private keyOf(args: unknown[]): Call['key'] | undefined {
    try {
      return this.core.keyer.callOf(args).key;
    } catch {
      return undefined;
    }
  }
}
