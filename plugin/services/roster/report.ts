/** Tells the operator where the roster stands: in `/status` and its warnings. */

import type { HandoverStatus, RosterStatus } from '../../../api/status.js';
import { type Warning, warningsOf } from '../../../beacon/base/warnings.js';
import type { CheckpointEntry } from '../../../beacon/roster/checkpoint.js';
import { MAX_KEPT_ATTEMPTS } from '../../../beacon/roster/machine.js';
import { NO_SEAT } from '../../../beacon/roster/reasons.js';
import { abridged, STALL_MS } from '../../node/warnings.js';
import type { Pilot } from './pilot.js';

export interface FeedReport {
  /** Never holds an RPC URL. */
  readonly error: string | undefined;
  readonly warnings: readonly string[];
  readonly installedEpoch: number | undefined;
  /** Stakers whom a contract's checkpoints leave out. */
  readonly unregistered: readonly CheckpointEntry[];
}

/** Where checkpoints come from. */
export interface Feed {
  run(): Promise<void>;
  report(): FeedReport;
}

export function rosterStatus(pilot: Pilot, feed: FeedReport, handover: HandoverStatus | null): RosterStatus {
  const { machine, situation, roster, open } = pilot;
  const { outcome, seats = 0 } = situation?.decision ?? {};
  const placements = outcome?.placements ?? [];
  const missing = feed.unregistered
    .filter(({ operator }) => !placements.some((one) => one.operator === operator))
    .map((entry) => ({ ...entry, identity: undefined, reason: 'unregistered' as const }));
  const unseated = [...placements, ...missing].flatMap(({ operator, stake, identity, reason }) =>
    reason ? { operator, name: identity?.name ?? null, stake: String(stake), reason } : [],
  );
  const awaited = handover?.waiting_for.map(({ name, reason }) => ({ name, reason })) ?? [];
  return {
    chain_id: roster?.chainId ?? null,
    address: roster?.address ?? null,
    operator: machine.operator ?? null,
    role: situation?.view.member ? 'member' : 'candidate',
    checkpoint: machine.checkpoint?.number ?? null,
    checkpoint_time: machine.checkpoint?.time ?? null,
    seats,
    tolerated: outcome?.tolerated ?? null,
    problem: outcome?.problem ?? null,
    unseated,
    holds_old_keys: situation?.view.holdsOldKeys ?? false,
    installed_epoch: feed.installedEpoch ?? null,
    waiting_seconds: open ? Math.floor((performance.now() - open.sinceMs) / 1000) : null,
    waiting_for: open ? awaited : [],
    error: feed.error ?? null,
  };
}

function stallText({ waiting_seconds: seconds, waiting_for: awaited, role, seats }: RosterStatus) {
  if ((seconds ?? 0) * 1000 < STALL_MS || (role === 'candidate' && seats === 0)) return undefined;
  const whom = awaited.map(({ name, reason }) => `${name} (${reason})`);
  return `The roster's hand-over waits for ${abridged(whom, ', ') || 'the committee'}.`;
}

function problemText({ problem, checkpoint, unseated }: RosterStatus): string | undefined {
  const idle = unseated
    .filter(({ reason }) => reason !== 'little-stake')
    .map(({ operator, reason }) => `${operator}, since ${NO_SEAT[reason]}`);
  const whom = idle.length > 0 ? ` No seat can go to ${abridged(idle, '; ')}.` : '';
  return problem
    ? `Checkpoint ${checkpoint} gives no committee, so the present one goes on: ${problem}.${whom}`
    : undefined;
}

export function rosterWarnings(pilot: Pilot, status: RosterStatus): Warning[] {
  const { view, decision } = pilot.situation ?? {};
  const own = status.unseated.find(({ operator }) => operator === status.operator);
  const isUnknown = status.operator === null && decision?.outcome !== undefined;
  return [
    ...warningsOf('roster-failing', status.error && `The roster: ${status.error}`),
    ...warningsOf('roster-stalled', stallText(status)),
    ...warningsOf('roster-blocked', problemText(status)),
    ...warningsOf(
      'roster-no-seat',
      own && own.reason !== 'little-stake' && `This validator has no seat, since ${NO_SEAT[own.reason]}.`,
    ),
    ...warningsOf(
      'roster-unregistered',
      isUnknown &&
        'No entry of the roster has keys of this validator. Run "adkg-beacon register", and stake.',
      pilot.isBoundElsewhere &&
        'This folder was last registered with another roster, so it erases no keys. Restart with that roster, or run "adkg-beacon register" for this one.',
    ),
    ...warningsOf(
      'roster-other-keys',
      decision?.isRegistered === false &&
        `The roster has keys for ${status.operator} that this folder lacks. If nobody else runs them, run "adkg-beacon register".`,
    ),
    ...warningsOf(
      'roster-rejoining',
      view?.sitsOut && 'This restored validator takes part again by itself, after the next hand-over.',
    ),
    ...warningsOf(
      'roster-attempts-spent',
      (view?.kept ?? 0) >= MAX_KEPT_ATTEMPTS &&
        `${MAX_KEPT_ATTEMPTS} attempts have got their shares and none was decided, so the roster replaces them no more.`,
    ),
    ...warningsOf(
      'file-unusable',
      pilot.fileProblem && `This validator cannot use its roster files: ${pilot.fileProblem}. See its log.`,
    ),
  ];
}
