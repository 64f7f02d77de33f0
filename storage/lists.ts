/** Named lists of hand-over records, sealed under one set of keys; up to version 2, each keystore had its own.
 * As with the journal, to replay less than was synced is unsafe. */

import * as P from 'micro-packed';
import { concat, equalBytes, tag, toHex, u8, u32, utf8 } from '../beacon/base/bytes.js';
import { assert } from '../beacon/base/errors.js';
import { oneAtATime } from '../beacon/base/one-at-a-time.js';
import type { Change as ListChange } from '../beacon/handover/types.js';
import { Cell } from './cell.js';
import type { Eraser } from './eraser.js';
import { DamageError, storageError } from './errors.js';
import { encodeJournalEntry, journalEntryCodec } from './journal.js';
import type { Seal } from './seal.js';
import { type Change, commit, type Root, type Table, tableOf } from './table.js';

const LIST_NAME = /^[ -~]{0,128}$/;

/** Where each list's end should be, and whether that can still be known. */
export const listsHeadCodec = P.struct({
  lostWrites: P.bool,
  identities: P.array(
    P.U32BE,
    P.struct({
      linkKey: P.bytes(32),
      lists: P.array(P.U32BE, P.struct({ name: P.string(P.U8), entries: P.U32BE })),
    }),
  ),
});
type Head = P.UnwrapCoder<typeof listsHeadCodec>;

export interface ListKeeper {
  readonly linkKey: Uint8Array;
  readonly seal: Seal;
}

export class Lists {
  private readonly table: Table;
  private readonly head: Cell<Head>;
  /** The identities share the head, so they take turns. */
  private readonly inTurn = oneAtATime();

  constructor(
    private readonly root: Root,
    private readonly eraser: Eraser,
  ) {
    this.table = tableOf(root, 'handover');
    this.head = new Cell(root, 'handover head', listsHeadCodec);
  }

  /** The link keys of those who have sealed lists here. */
  async keepers(): Promise<Uint8Array[]> {
    return (await this.readHead()).identities.map(({ linkKey }) => linkKey);
  }

  /** Every list of one identity. Throws unless all lists are whole. */
  async read({ linkKey, seal }: ListKeeper): Promise<Map<string, Uint8Array[]>> {
    const lists = new Map<string, Uint8Array[]>();
    await this.walk(({ keeper, name, key, label }, sealed) => {
      if (!equalBytes(keeper, linkKey)) return;
      const entry = seal.open(placeOf(key), sealed);
      if (!entry) throw this.damaged(`${label} fails its authentication`);
      const records = lists.get(name) ?? [];
      lists.set(name, records);
      for (const record of journalEntryCodec.decode(entry)) records.push(record);
    });
    return lists;
  }

  /** Finds gaps, which takes no key. */
  checkSequences(): Promise<void> {
    return this.walk(() => {});
  }

  /** One synced batch, along with `others`. What it deletes is then erased from LevelDB's files. */
  write(keeper: ListKeeper, changes: readonly ListChange[], others: Change[] = []): Promise<void> {
    return this.inTurn(async () => this.commit(await this.readHead(), keeper, changes, others));
  }

  /** As `write`, but it first deletes all lists, whoever keeps them. */
  replace(keeper: ListKeeper, changes: readonly ListChange[], others: Change[] = []): Promise<void> {
    return this.inTurn(async () => {
      const head = await this.readHead();
      const deletions = entriesOf(head).map(
        ({ key }): Change => ({ type: 'del', sublevel: this.table, key }),
      );
      await this.commit({ lostWrites: false, identities: [] }, keeper, changes, [...deletions, ...others]);
    });
  }

  private async commit(
    head: Head,
    { linkKey, seal }: ListKeeper,
    changes: readonly ListChange[],
    others: Change[],
  ) {
    const own = head.identities.find((identity) => equalBytes(identity.linkKey, linkKey));
    const ends = new Map(own?.lists.map(({ name, entries }) => [name, entries]));
    const batch: Change[] = [...others];
    let erases = others.length > 0;
    for (const [name, { deleted, records }] of netEffectOf(changes)) {
      const stale = deleted ? (ends.get(name) ?? 0) : 0;
      for (let sequence = 0; sequence < stale; sequence++) {
        batch.push({ type: 'del', sublevel: this.table, key: keyOf(linkKey, name, sequence) });
        erases = true;
      }
      if (deleted) ends.delete(name);
      if (records.length === 0) continue;
      const end = ends.get(name) ?? 0;
      const key = keyOf(linkKey, name, end);
      const value = seal.close(placeOf(key), encodeJournalEntry(records));
      batch.push({ type: 'put', sublevel: this.table, key, value });
      ends.set(name, end + 1);
    }
    const lists = [...ends].map(([name, entries]) => ({ name, entries }));
    const identities = [...head.identities.filter((identity) => identity !== own), { linkKey, lists }];
    batch.push(this.head.setting({ ...head, identities }));
    await (erases ? this.eraser.commit(batch) : commit(this.root, batch));
  }

  /** The changes that delete every identity's lists whose names begin so. It takes no key. */
  async dropping(prefix: string): Promise<Change[]> {
    const head = await this.head.get();
    if (!head) return [];
    const identities = head.identities.map(({ linkKey, lists }) => ({
      linkKey,
      lists: lists.filter(({ name }) => !name.startsWith(prefix)),
    }));
    const dropped = entriesOf(head).filter(({ name }) => name.startsWith(prefix));
    return [
      ...dropped.map(({ key }): Change => ({ type: 'del', sublevel: this.table, key })),
      this.head.setting({ ...head, identities }),
    ];
  }

  /** The head is lost along with the last entries, and LevelDB tells of it only once. So remember it. */
  async noteLostWrites(): Promise<void> {
    const head = await this.head.get();
    if (head) await this.head.put({ ...head, lostWrites: true });
  }

  private async readHead(): Promise<Head> {
    return (await this.head.get()) ?? { lostWrites: false, identities: [] };
  }

  private walk(visit: (entry: Entry, sealed: Uint8Array) => void): Promise<void> {
    return this.inTurn(async () => {
      const head = await this.readHead();
      const expected = entriesOf(head);
      let next = 0;
      try {
        for await (const [key, sealed] of this.table.iterator()) {
          const entry = expected[next++];
          const order = entry ? Buffer.compare(key, entry.key) : -1;
          if (!entry || order < 0) throw this.damaged('a hand-over entry lies past the end of its list');
          if (order > 0) throw this.damaged(`${entry.label} is missing`);
          visit(entry, sealed);
        }
      } catch (error) {
        throw storageError(this.root.location, error);
      }
      const missing = expected[next];
      if (missing) throw this.damaged(`${missing.label} is missing`);
      if (head.lostWrites)
        throw this.damaged("LevelDB's log was corrupt, so the hand-over's records may have lost their end");
    });
  }

  private damaged(what: string) {
    return new DamageError(this.root.location, what);
  }
}

interface Entry {
  readonly keeper: Uint8Array;
  readonly name: string;
  readonly key: Uint8Array;
  readonly label: string;
}

/** In the table's order. */
function entriesOf({ identities }: Head): Entry[] {
  const all = identities.flatMap(({ linkKey, lists }) =>
    lists.flatMap(({ name, entries }) =>
      Array.from({ length: entries }, (_, sequence) => ({
        keeper: linkKey,
        name,
        key: keyOf(linkKey, name, sequence),
        label: `entry ${sequence} of the hand-over list "${name}" of ${toHex(linkKey).slice(0, 16)}`,
      })),
    ),
  );
  return all.sort((left, right) => Buffer.compare(left.key, right.key));
}

/** So that a batch adds one entry to a list at most, and never writes what it also deletes. */
function netEffectOf(changes: readonly ListChange[]) {
  const effects = new Map<string, { deleted: boolean; records: Uint8Array[] }>();
  for (const change of changes) {
    assert(LIST_NAME.test(change.name), "a list's name is short and in ASCII");
    if (change.type === 'delete') {
      effects.set(change.name, { deleted: true, records: [] });
      continue;
    }
    const effect = effects.get(change.name) ?? { deleted: false, records: [] };
    effects.set(change.name, effect);
    for (const record of change.records) effect.records.push(record);
  }
  return effects;
}

function keyOf(linkKey: Uint8Array, name: string, sequence: number): Uint8Array {
  return concat(linkKey, u8(name.length), utf8(name), u32(sequence));
}

function placeOf(key: Uint8Array): Uint8Array {
  return concat(tag('STORAGE-HANDOVER'), key);
}
