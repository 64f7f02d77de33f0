import { LISTS } from '../../../dist/beacon/handover/lists.js';
import { NEVER } from '../../../dist/beacon/handover/restored.js';
import { hex } from '../observer.js';

/** An `Archive` over a list of epochs, which may grow, and has holes where some were skipped. */
export function archiveOf(lineage) {
  const originOf = (voteKey) => {
    for (const { group } of lineage.filter(Boolean)) {
      const seat = group.validators.find((member) => hex(member.voteKey) === hex(voteKey));
      if (!seat) continue;
      const signer = seat.rotation && hex(seat.rotation.previousVoteKey);
      const hasMoved = group.predecessor?.validators.some((old) => hex(old.voteKey) === signer);
      return hasMoved ? (originOf(seat.rotation.previousVoteKey) ?? seat.rotation.previousVoteKey) : voteKey;
    }
  };
  return {
    get length() {
      return lineage.length;
    },
    at: (epoch) => lineage[epoch],
    originOf,
  };
}

/** The writes of one batch, in their order. A crash may come between any two. */
export const WRITES = ['lineage', 'restored', 'lists', 'marker', 'announced'];

/** What survives a crash. */
export class Folder {
  /** The step that each keystore holds, by its secret. */
  keystores = new Map([[0, 0]]);
  marker;
  takesPartFrom;
  /** The database, with the first ceremony's outcome. */
  lineage = [];
  lists = new Map();
  announced = new Map();
  founded;

  /** The hash of the epoch that the lists have entered. */
  get entered() {
    const [record] = this.lists.get(LISTS.current) ?? [];
    return record && hex(record.subarray(0, 32));
  }

  reaches({ fresh, step }) {
    return this.keystores.get(fresh) <= step;
  }

  copy() {
    const { keystores, lineage, lists, announced } = this;
    return Object.assign(new Folder(), this, {
      keystores: new Map(keystores),
      lineage: [...lineage],
      lists: new Map([...lists].map(([name, records]) => [name, [...records]])),
      announced: new Map(announced),
    });
  }

  withoutDatabase() {
    const { keystores, marker, takesPartFrom } = this;
    return Object.assign(new Folder(), { keystores: new Map(keystores), marker, takesPartFrom });
  }

  /** Gives the names of the lists that it has deleted. */
  write(steps, writes = WRITES) {
    const deleted = new Set();
    const all = (write, field) => (writes.includes(write) ? steps.flatMap((step) => step[field] ?? []) : []);
    for (const epoch of all('lineage', 'epochs')) this.lineage[epoch.group.epoch] = epoch;
    for (const { type, name, records } of all('lists', 'changes')) {
      if (type === 'delete' && this.lists.delete(name)) deleted.add(name);
      else if (type === 'append' && !this.lists.get(name)?.push(...records))
        this.lists.set(name, [...records]);
    }
    if (all('lists', 'epochs').some(({ handover }) => handover)) this.founded = undefined;
    if (all('restored', 'restored').length > 0) this.takesPartFrom = NEVER;
    else this.takesPartFrom = all('restored', 'rejoined').at(-1) ?? this.takesPartFrom;
    this.marker = all('marker', 'marker').at(-1) ?? this.marker;
    for (const { epoch, identity } of all('announced', 'announced'))
      this.announced.set(`${epoch} ${hex(identity.rotation.previousVoteKey)}`, identity);
    return deleted;
  }
}
