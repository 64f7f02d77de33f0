/** Events in virtual time, and those that a scheduler holds back. Nothing is held for ever. */
export class Timeline {
  now = 0;
  #heap = [];
  #held = new Map();

  after(delay, action) {
    const event = { time: this.now + delay, action };
    let place = this.#heap.length;
    while (place > 0 && this.#heap[(place - 1) >> 1].time > event.time) {
      this.#heap[place] = this.#heap[(place - 1) >> 1];
      place = (place - 1) >> 1;
    }
    this.#heap[place] = event;
  }

  /** Waits for `release(key)`, or until nothing else can happen; then the lowest rank goes first. */
  hold(key, rank, delay, action) {
    if (!this.#held.has(key)) this.#held.set(key, { rank, events: [] });
    this.#held.get(key).events.push({ delay, action });
  }

  /** Takes a scheduler's answer: a delay, or a hold and then `delayAfterHold`. */
  schedule(when, delayAfterHold, action) {
    if (typeof when === 'number') this.after(when, action);
    else this.hold(when.key, when.rank, delayAfterHold, action);
  }

  release(key) {
    for (const { delay, action } of this.#held.get(key)?.events ?? []) this.after(delay, action);
    this.#held.delete(key);
  }

  /** Runs an event at each step, until none is left. Throws past `maxEvents`, which is how a livelock shows. */
  *events(maxEvents) {
    for (let count = 0; this.#heap.length > 0 || this.#releaseLowest(); count++) {
      if (count > maxEvents) throw new Error(`termination: still running after ${maxEvents} events`);
      const { time, action } = this.#pop();
      this.now = time;
      action();
      yield;
    }
  }

  #releaseLowest() {
    const [lowest] = [...this.#held].sort(([, left], [, right]) => left.rank - right.rank);
    if (lowest) this.release(lowest[0]);
    return lowest !== undefined;
  }

  #pop() {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (heap.length === 0) return first;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && heap[child + 1].time < heap[child].time) child++;
      if (heap[child].time >= last.time) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = last;
    return first;
  }
}
