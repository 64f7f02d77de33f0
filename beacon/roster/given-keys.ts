/**
 * Which of our keys stay, though our node does not show them in the roster. It may lag, and a `register` may be on
 * its way. docs/contributors/ratchet.md has the argument.
 */
import type { RosterView } from './orders.js';

export interface KeysView<Key> extends RosterView<Key> {
  /** All that the record has, the oldest first. */
  readonly given: readonly string[];
  /** Those that never had a seat, and that a successor has listed for the present epoch or the next. */
  readonly listed: readonly string[];
  /** Those that wait for nothing but the roster. */
  readonly held: readonly string[];
}

export class GivenKeys {
  /** Held keys that `register` no longer takes, since the record on disk has later ones. */
  private outlived = new Set<string>();

  noteOutlived(voteKey: string): void {
    this.outlived.add(voteKey);
  }

  /** `settled` is our operator's last final vote key, if it is ours. */
  kept({ given, announced, listed, held, member }: KeysView<unknown>, settled: string | undefined): string[] {
    this.outlived = new Set(held.filter((voteKey) => this.outlived.has(voteKey)));
    const passed = given.slice(0, Math.max(0, given.indexOf(settled ?? member ?? '')));
    return given.filter((voteKey) => {
      if (announced.includes(voteKey) || listed.includes(voteKey)) return !passed.includes(voteKey);
      return settled === undefined && !this.outlived.has(voteKey);
    });
  }

  /** Held keys that only the lack of later ones keeps, while the roster has none of ours. */
  toOutlive({ held }: KeysView<unknown>): string | undefined {
    return held.find((voteKey) => !this.outlived.has(voteKey));
  }
}
