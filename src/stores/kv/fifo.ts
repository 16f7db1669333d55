interface Node<Value> {
  readonly value: Value;
  next?: Node<Value>;
}

/** A first-in, first-out queue. An array would not do, because `shift` takes time in proportion to a large array. */
export class Fifo<Value> {
  private first: Node<Value> | undefined;
  private last: Node<Value> | undefined;

  push(value: Value): void {
    const node = { value, next: undefined };
    if (this.last) this.last.next = node;
    else this.first = node;
    this.last = node;
  }

  shift(): Value | undefined {
    const node = this.first;
    this.first = node?.next;
    if (!this.first) this.last = undefined;
    return node?.value;
  }
}
