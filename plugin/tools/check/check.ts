/** Verifies a stopped node's database. It needs no password, so of the secrets it sees only their checksums. */
import { join } from 'node:path';
import { toHex } from '../../../beacon/base/bytes.js';
import type { ChainInfo } from '../../../beacon/group/info.js';
import { type Database, openDatabase } from '../../../storage/database.js';
import { DamageError, isLevelError, storageError } from '../../../storage/errors.js';
import { openRoundStore } from '../../../storage/rounds.js';
import { checkEpochs } from './epochs.js';
import { KeyCheck } from './key.js';
import { RoundsCheck } from './rounds.js';
import { type CheckOptions, type CheckReport, type Damage, isRepairable } from './types.js';

export type { CheckOptions, CheckReport, Damage };

const LOST_WRITES: Damage = {
  part: 'round',
  message: 'LevelDB has dropped a corrupt part of its log. Any rounds in it now count as missing.',
};

const NO_ROUNDS = { checked: 0, damaged: 0, dropped: 0, latest: 0, missing: 0 };

/** Throws a BeaconError if the database cannot be opened at all. */
export async function checkDatabase(options: CheckOptions): Promise<CheckReport> {
  const database = await openDatabase(join(options.dir, 'db'));
  try {
    const keyCheck = new KeyCheck(database);
    const { groupHash, info, transcript } = await keyCheck.run();
    const repair = options.repair === true;
    const lineage = info && (await checkEpochs(database, info, repair));
    // Against a key in doubt, good rounds would look bad and be dropped.
    const rounds = info
      ? await checkRounds(database, info, options)
      : await withoutKey(database, keyCheck.damage);
    const damage = [...keyCheck.damage, ...(lineage?.damage ?? []), ...rounds.damage];
    if (database.lostWrites) damage.push(LOST_WRITES);
    const { missing } = database.lineage;
    return {
      ok: damage.every((each) => repair && isRepairable(each)),
      role: database.owner.role === 'follower' ? 'follower' : 'validator',
      group_hash: groupHash ? toHex(groupHash) : null,
      chain_hash: info ? toHex(info.hash) : null,
      transcript,
      epoch: lineage?.epoch ?? (transcript === 'valid' ? 0 : null),
      rounds: rounds.tally,
      damage,
      warnings: [
        ...(missing > 0
          ? [`Epochs 1 to ${missing} are not fetched yet. The node goes on with that when it runs.`]
          : []),
        ...rounds.warnings,
      ],
    };
  } catch (error) {
    throw isLevelError(error) ? storageError(database.path, error) : error;
  } finally {
    await database.close();
  }
}

async function checkRounds(database: Database, info: ChainInfo, options: CheckOptions) {
  const check = new RoundsCheck(info, options);
  try {
    await check.run(await openRoundStore(database.rounds));
  } catch (cause) {
    const error = isLevelError(cause) ? storageError(database.path, cause) : cause;
    if (!(error instanceof DamageError)) throw error;
    check.damage.push({ part: 'tables', message: `LevelDB cannot read the rounds: ${error.damage}.` });
  }
  return check;
}

/** Rounds come after the key, so any that are stored show that it was lost. */
async function withoutKey(database: Database, known: readonly Damage[]) {
  const damage: Damage[] = [];
  if (known.length === 0 && (await openRoundStore(database.rounds)).count > 0) {
    const part = database.owner.role === 'follower' ? 'info' : 'transcript';
    damage.push({ part, message: `In the database, it has rounds, but its ${part} is missing.` });
  }
  return { tally: NO_ROUNDS, damage, warnings: [] };
}
