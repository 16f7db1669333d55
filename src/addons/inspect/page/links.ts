import { type Group, UNNAMED } from '../groups.js';

/** An ordinary name means the same row after a restart, and in the fleet's other processes. An id does not. */
export const referenceTo = ({ name, id }: Group): string =>
  name !== UNNAMED && /^[\w .:/-]{1,100}$/.test(name) ? name : `~${id}`;

/** Each link is only a query, so it works under any path. It keeps the application's own parameters, such as a token. */
export class Links {
  constructor(private readonly query: URLSearchParams) {}

  get overview(): string {
    return this.with({});
  }

  get json(): string {
    return this.with({ format: 'json' });
  }

  to(group: Group): string {
    return this.with({ cache: referenceTo(group) });
  }

  private with(own: Record<string, string>): string {
    const others = [...this.query].filter(([name]) => name !== 'cache' && name !== 'format');
    return `?${new URLSearchParams([...others, ...Object.entries(own)])}`;
  }
}
