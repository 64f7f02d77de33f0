/** Checks this machine and the way to each member of a group file. It opens no database, and joins nothing. */

import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '../../../beacon/base/bytes.js';
import { at, BeaconError } from '../../../beacon/base/errors.js';
import { Seating } from '../../../beacon/base/seating.js';
import { toleranceOf } from '../../../beacon/group/tolerance.js';
import { readGiven } from '../../files/given.js';
import type { Address } from '../../node/options.js';
import { listenAddress } from '../../node/options.js';
import { peerGuardOf } from '../../node/peer-guard.js';
import { checkBlockSigners, checkOwnChains } from './blocks.js';
import { checkHandovers } from './handovers.js';
import { addressText, checkApiPort, checkDisk, checkOpenFiles, failure, fine } from './machine.js';
import { type Plan, planOf, type Target } from './plan.js';
import { probe } from './probe.js';
import { type Responder, respond } from './responder.js';
import {
  type Finding,
  hasFailed,
  type MemberReport,
  type PreflightOptions,
  type PreflightReport,
} from './types.js';

const PROBES_AT_ONCE = 32;
const RETRY_MS = 2000;
const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

const NOT_CALLED: Finding = {
  level: 'warning',
  code: 'not-called',
  message: 'its preflight has not reached this machine. Check our firewall, and our URL in its group file.',
};

interface PeerPort {
  readonly finding: Finding;
  readonly responder?: Responder;
  /** Our validator has it. */
  readonly isOurs?: boolean;
}

export async function preflight(options: PreflightOptions): Promise<PreflightReport> {
  const { dir, password, group, api, threads } = options;
  const given = await readGiven({ dir, password, group });
  const chains = await checkOwnChains(given.file, options);
  const plan = { ...planOf(given), chainIds: chains.ids, guard: await peerGuardOf(options, given) };
  const openFiles = checkOpenFiles(plan, threads);
  const disk = await checkDisk(dir, plan.file);
  setMaxListeners(2 * PROBES_AT_ONCE, options.signal);
  const { finding, responder, isOurs } = await takePeerPort(plan, options);
  try {
    const apiPort = isOurs ? fine('Not tried, since this validator runs.') : await checkApiPort(api);
    const members = await checkMembers(plan, responder, options);
    const blocks = checkBlockSigners(plan, chains, members);
    const machine = {
      peer_port: finding,
      api_port: apiPort,
      disk,
      open_files: openFiles,
      handovers: await checkHandovers(given),
      ...(blocks && { blocks }),
    };
    const ok = !hasFailed([...Object.values(machine), ...members.flatMap(({ findings }) => findings)]);
    // The file's members come first, in their order, and the leavers after them weigh nothing.
    const passed = members.flatMap(({ findings }, place) => (hasFailed(findings) ? [] : place + 1));
    const committee = { ...toleranceOf(plan.file), passed_seats: Seating.of(plan.file).strong.weigh(passed) };
    return { ok, group_hash: toHex(plan.file.hash), machine, committee, members };
  } finally {
    await responder?.close();
  }
}

async function takePeerPort(plan: Plan, { listen, signal }: PreflightOptions): Promise<PeerPort> {
  let address: Required<Address> | undefined;
  try {
    address = listenAddress(listen, plan.own);
    return {
      responder: await respond(plan, address),
      finding: fine(`${addressText(address)} is free.`),
    };
  } catch (error) {
    const isInUse = error instanceof BeaconError && error.code === 'PORT_IN_USE';
    if (address && isInUse && (await hasOurValidator(plan, address, signal)))
      return { isOurs: true, finding: fine(`This validator runs on ${addressText(address)}.`) };
    return { finding: failure(error) };
  }
}

async function hasOurValidator(plan: Plan, { host, port }: Required<Address>, signal: AbortSignal) {
  const url = `ws://${addressText({ host: LOOPBACK_OF[host] ?? host, port })}`;
  const own = plan.targets.filter(({ role }) => role === 'self');
  // The last is the oldest, which the validator has whether or not it knows the successor.
  const oldest = { ...at(own, own.length - 1), url };
  // The address to listen on is the operator's word.
  const { answers, key } = await probe({ ...plan, guard: undefined }, oldest, signal);
  return answers === 'validator' && key !== null;
}

async function probeAll(plan: Plan, targets: readonly Target[], signal: AbortSignal) {
  const reports = new Map<Target, MemberReport>();
  const queue = targets.values();
  const work = async () => {
    for (const target of queue) reports.set(target, await probe(plan, target, signal));
  };
  await Promise.all(Array.from({ length: PROBES_AT_ONCE }, work));
  return reports;
}

/** It waits for a member that has failed, and for a preflight that has yet to check us. A stop ends the wait. */
async function checkMembers(plan: Plan, responder: Responder | undefined, options: PreflightOptions) {
  const { waitMs, signal, onWaiting } = options;
  const deadlineMs = performance.now() + waitMs;
  const reports = await probeAll(plan, plan.targets, signal);
  if (signal.aborted) throw new BeaconError('STOPPED', 'Stopped before every member was tried.');
  const isFailed = (target: Target) => hasFailed(reports.get(target)?.findings ?? []);
  const isUncalled = (target: Target) => {
    if (!responder || waitMs === 0 || target.role === 'self') return false;
    const { answers, key } = reports.get(target) ?? {};
    // One that changes its keys calls under the old ones.
    const hasCalled = plan.targets.some(({ id, url }) => url === target.url && responder.callers.has(id));
    return answers === 'preflight' && key === 'proven' && !hasCalled;
  };
  while (!signal.aborted && performance.now() < deadlineMs) {
    const awaited = plan.targets.filter((target) => isFailed(target) || isUncalled(target));
    if (awaited.length === 0) break;
    onWaiting?.(awaited.map(({ name }) => name));
    await sleep(Math.min(RETRY_MS, deadlineMs - performance.now()), undefined, { signal }).catch(() => {});
    const again = await probeAll(plan, awaited.filter(isFailed), signal);
    if (!signal.aborted) for (const [target, report] of again) reports.set(target, report);
  }
  return plan.targets.flatMap((target) => {
    const report = reports.get(target);
    if (!report) return [];
    return isUncalled(target) ? { ...report, findings: [...report.findings, NOT_CALLED] } : report;
  });
}
