/** What a long lineage costs four `bls` validators, who sync it and then go on with it. */
import { execFileSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { assert, at } from '../beacon/base/errors.js';
import { groupToJson } from '../beacon/group/group.js';
import { reservePorts } from '../plugin/devnet/ports.js';
import { createKeystore } from '../plugin/files/keystore.js';
import { identityPath, writeIdentity } from '../plugin/files/validator-folder.js';
import { CLI } from './builds.js';
import { mean } from './ceremony.js';
import { median } from './median.js';
import { PASSWORD, type Seat, seatAt, ValidatorProcess } from './network.js';
import { type Ratcheted, ratchetedLineages, serveEpochs } from './ratcheted-lineage.js';
import { type Refresh, refresh, untilIdle } from './refresh.js';
import { Relay } from './relay.js';
import { sampleUnit } from './unit.js';

const LENGTHS = [10, 1000];
const HANDOVERS = 3;

interface Ports {
  readonly relay: Relay;
  /** Each validator's peer port. Its API has the next. */
  readonly own: readonly number[];
}

export async function* measureValidatorsLineage(): AsyncIterable<object> {
  const [relay, own, urls] = [new Relay(), [] as number[], [] as string[]];
  while (own.length < 4) {
    own.push(await reservePorts(2));
    urls.push(`ws://127.0.0.1:${await relay.before(at(own, own.length - 1))}`);
  }
  try {
    let shorter: { epochs: number; syncUnits: number } | undefined;
    for await (const lineage of ratchetedLineages(LENGTHS, { urls, election: 'light' })) {
      const figures = await measureAt(lineage, { relay, own });
      const added = shorter && (figures.syncUnits - shorter.syncUnits) / (figures.epochs - shorter.epochs);
      yield { ...figures, syncUnitsPerAddedEpoch: added };
      shorter = figures;
    }
  } finally {
    relay.close();
  }
}

async function measureAt(lineage: Ratcheted, { relay, own }: Ports) {
  const root = await mkdtemp(join(tmpdir(), 'adkg-bench-'));
  const started: ValidatorProcess[] = [];
  const run = async (seat: Seat) => {
    const [unit, validator] = [sampleUnit(), new ValidatorProcess(seat)];
    started.push(validator);
    await validator.logged('validator started');
    return { unit, validator };
  };
  try {
    const seats = await prepareFolders(root, lineage, own);
    // The last one's port serves the lineage to the others, and that one then joins them.
    const server = await serveEpochs(lineage, at(own, 3));
    try {
      for (const seat of seats.slice(0, 3)) await run(seat);
      await untilSeated(started);
    } finally {
      server.close().closeAllConnections();
    }
    const sync = await costOfStart(await run(at(seats, 3)));
    const [validators, restarts] = [[...started], []] as [ValidatorProcess[], (typeof sync)[]];
    for (const [place, seat] of seats.entries()) {
      await at(validators, place).stop();
      // Keys that were seated without their folder count as restored, and sit hand-overs out.
      const rejoin = ['rejoin', '--dir', seat.dir, '--from-epoch', `${lineage.epochs.length}`, '--yes'];
      execFileSync(process.execPath, [CLI, ...rejoin]);
      const again = await run(seat);
      validators[place] = again.validator;
      restarts.push(await costOfStart(again));
    }
    const runs: Refresh[] = [];
    while (runs.length < HANDOVERS) runs.push(await refresh(validators, relay, ['--dir', at(seats, 0).dir]));
    assert(
      runs.every(({ keysChanged }) => keysChanged),
      'every keystore has advanced',
    );
    return {
      epochs: lineage.epochs.length,
      unitMs: sync.unitMs,
      syncUnits: sync.units,
      syncMegabytesWritten: sync.megabytesWritten,
      syncMegabytes: sync.anonymousMegabytes,
      restartUnits: median(restarts.map(({ units }) => units)),
      restartMegabytes: median(restarts.map(({ anonymousMegabytes }) => anonymousMegabytes)),
      handoverUnits: median(runs.map(({ units }) => mean(units))),
      handoverMegabytesWritten: median(runs.map(({ megabytesWritten }) => megabytesWritten)),
      megabytesAfterHandovers: mean(validators.map((validator) => validator.anonymousBytes() / 1e6)),
    };
  } finally {
    await Promise.all(started.map((validator) => validator.kill()));
    await rm(root, { recursive: true, force: true });
  }
}

/** Each has its keys of the last epoch, and that group's file, as a joiner does. */
async function prepareFolders(root: string, { epochs, secrets }: Ratcheted, ports: readonly number[]) {
  const { group } = at(epochs, epochs.length - 1);
  await writeFile(join(root, 'group.json'), JSON.stringify(groupToJson(group)));
  await writeFile(join(root, 'password'), PASSWORD);
  const seats: Seat[] = [];
  for (const [place, member] of group.validators.entries()) {
    const seat = seatAt(root, member.index, at(ports, place));
    const keys = { secret: at(secrets, place), voteKey: member.voteKey };
    await createKeystore(seat.dir, { ...keys, password: PASSWORD, lightKdf: true });
    await writeIdentity(identityPath(seat.dir), member);
    seats.push(seat);
  }
  return seats;
}

async function untilSeated(validators: readonly ValidatorProcess[]): Promise<void> {
  for (const validator of validators) {
    for (;;) {
      const { index, public_key, handover } = await validator.status();
      if (index !== null && public_key && !handover) break;
      await sleep(1000);
    }
  }
}

/** From the process's start until it has its share, and is idle. */
async function costOfStart({
  unit,
  validator,
}: {
  unit: ReturnType<typeof sampleUnit>;
  validator: ValidatorProcess;
}) {
  await untilSeated([validator]);
  await untilIdle([validator]);
  const unitMs = unit.finish();
  return {
    unitMs,
    units: validator.cpuMs() / unitMs,
    megabytesWritten: validator.bytesWritten() / 1e6,
    anonymousMegabytes: validator.anonymousBytes() / 1e6,
  };
}
