import {
  approvedSeats,
  countsSeats,
  type HandoverStatus,
  isMember,
  type PeerState,
  type PeerStatus,
  peerStateOf,
  type RosterStatus,
  type Status,
} from '../../api/status.js';
import { verdictOf } from '../../api/verdict.js';
import { toleranceText, unitOf } from '../../beacon/group/tolerance-text.js';
import { NO_SEAT } from '../../beacon/roster/reasons.js';
import { STALL_MS, UPGRADE_ADVICE } from '../node/warnings.js';
import { FIRST_GROUP_NOTE, isoTime, table } from '../terminal/text.js';

/** The status of 255 validators, each with faults and a failing link, is under 600 KiB. */
export const STATUS_LIMITS = { timeoutMs: 10_000, maxBytes: 1024 * 1024 };

/** More than every kind of fault from each of 255 validators. Padding makes a row far longer than its JSON. */
const MAX_ROWS = 8192;

function ceremonyText({ ceremony, peers }: Status): string {
  const names = new Map(peers.map(({ index, name }) => [index, name]));
  const missing = [...new Set(ceremony.waiting_for)].map(
    (index) => `${index} (${names.get(index) ?? 'itself'})`,
  );
  return `${ceremony.phase}, view ${ceremony.view}${missing.length > 0 ? `, waiting for ${missing.join(', ')}` : ''}`;
}

function roleText({ role, index, name }: Status): string {
  if (role !== 'validator') return role;
  return index === null ? `validator outside the committee (${name})` : `validator ${index} (${name})`;
}

function verdictFacts(status: Status, nowMs: number | undefined): [string, string | null][] {
  const { label, findings, margins, turn } = verdictOf(status, { nowMs });
  return [
    ['state', label],
    ...findings.map(({ text }): [string, string] => ['problem', text]),
    ['for rounds', margins?.rounds?.text ?? null],
    [margins?.rounds ? 'for a hand-over' : 'for the key', margins?.agreement.text ?? null],
    ['next', turn?.text ?? null],
    ['run', turn?.command ?? null],
  ];
}

function committeeFacts(status: Status): [string, string][] {
  const { committee } = status;
  if (!committee) return [];
  const { seats, threshold, faulty_seats: faulty, linked_seats: linked } = committee;
  const tolerance: [string, string] = ['committee', toleranceText(committee)];
  if (linked === null || !isMember(status)) return [tolerance];
  const needs = `a round needs ${threshold}, and a ceremony or hand-over ${seats - faulty}`;
  return [
    tolerance,
    ['linked', `${linked} of ${seats} ${unitOf(committee)}, counting this validator; ${needs}`],
  ];
}

function handoverFacts(handover: HandoverStatus, inSeats: boolean): [string, string][] {
  const { epoch, attempt, phase, phase_seconds, approvals, approvals_needed } = handover;
  const names = approvals.length > 0 ? `: ${approvals.join(', ')}` : '';
  const counted = !['syncing', 'switching', 'retiring', 'retired', 'lost'].includes(phase);
  const isStalled = ['sharing', 'deciding'].includes(phase) && phase_seconds * 1000 >= STALL_MS;
  return [
    ['hand-over', `${phase} for ${phase_seconds} s (epoch ${epoch}, attempt ${attempt})`],
    ['successor', `${handover.group_hash} (the group hash of epoch ${epoch})`],
    ...(['joins', 'leaves'] as const).map((move): [string, string] => [
      move,
      handover[move]?.join(', ') ?? '',
    ]),
    ...(counted
      ? [
          [
            'approvals',
            `${approvedSeats(handover)}, of ${approvals_needed} ${inSeats ? 'seats ' : ''}needed${names}`,
          ] as [string, string],
        ]
      : []),
    ...(isStalled ? [['note', UPGRADE_ADVICE] as [string, string]] : []),
  ];
}

function rosterFacts(roster: RosterStatus): [string, string | null][] {
  const { address, chain_id, operator, checkpoint, checkpoint_time: time, seats, tolerated } = roster;
  const installed = roster.installed_epoch === null ? '' : `, with epoch ${roster.installed_epoch} installed`;
  const share = tolerated === null ? '' : `; tolerates ${(100 * tolerated).toFixed(1)}% of the stake`;
  const ours = `${seats} ${seats === 1 ? 'seat' : 'seats'} for this validator${share}`;
  return [
    ['roster', address && `${address} on chain ${chain_id}${installed}`],
    ['old keys', roster.holds_old_keys ? 'kept until the roster cannot seat them any more' : null],
    ['operator', `${operator ?? 'not known'} (${roster.role})`],
    [
      'checkpoint',
      time === null ? 'none is final yet' : `${checkpoint}, of ${isoTime(time * 1000)}: ${ours}`,
    ],
  ];
}

function linkText(peer: PeerStatus): string {
  const texts: Record<PeerState, string> = {
    up: 'up',
    silent: `silent for ${peer.silent_seconds} s`,
    'other-key': 'up, with another key',
    'not-admitted': `answers, but ${peer.error}`,
    down: `down: ${peer.error ?? 'not yet connected'}`,
  };
  return texts[peerStateOf(peer)];
}

function peerRow(peer: PeerStatus, inSeats: boolean): (string | number)[] {
  const milliseconds = (value: number | null) => (value === null ? '-' : `${Math.round(value)} ms`);
  return [
    peer.index,
    peer.name,
    ...(inSeats ? [peer.seats ?? 1] : []),
    peer.url,
    milliseconds(peer.round_trip_ms),
    milliseconds(peer.clock_offset_ms),
    peer.missed_rounds,
    linkText(peer),
  ];
}

function section(heading: string[], rows: (string | number)[][]): string[] {
  if (rows.length > MAX_ROWS) throw new RangeError('too many rows');
  return rows.length > 0 ? ['', ...table([heading, ...rows])] : [];
}

export function statusLines(status: Status, nowMs?: number): string[] {
  const { rounds, chain, faults, handover } = status;
  const isValidator = status.role === 'validator';
  const inSeats = countsSeats(status);
  const awaitsKey = !status.chain_hash && status.file_chain_hash !== undefined;
  const chainText = [chain.state, chain.reason, chain.registry && `registry ${chain.registry}`];
  const facts: [string, string | null][] = [
    ['role', roleText(status)],
    ...verdictFacts(status, nowMs),
    ['version', status.version],
    ['scheme', status.scheme],
    ['group hash', status.group_hash && `${status.group_hash}${status.epoch > 0 ? FIRST_GROUP_NOTE : ''}`],
    ['chain hash', awaitsKey ? `${status.file_chain_hash} (from the group file)` : status.chain_hash],
    ['ceremony', isValidator && !awaitsKey ? ceremonyText(status) : null],
    ['epoch', awaitsKey ? null : String(status.epoch)],
    ['lineage', status.missing_epochs ? `fetching epochs 1 to ${status.missing_epochs}` : null],
    ...committeeFacts(status),
    ...(handover ? handoverFacts(handover, inSeats) : []),
    ...(status.roster ? rosterFacts(status.roster) : []),
    ['last round', `${rounds.latest || 'none'} (${rounds.expected} due, ${rounds.missing} missing)`],
    ['on chain', isValidator ? chainText.filter(Boolean).join('; ') : null],
    ...(status.blocks ?? []).map(({ chain_id, seats, seats_needed, calls }): [string, string] => [
      'signs blocks',
      `of chain ${chain_id}: ${seats} seats do, of ${seats_needed} needed; ${calls} calls to its node`,
    ]),
    ...(status.contracts ?? []).map(({ name, address, chain_id }): [string, string] => [
      'contract',
      `${name} is ${address} on chain ${chain_id}`,
    ]),
    ['faults', faults.length === 0 ? 'none' : null],
    ...status.warnings.map((warning): [string, string] => ['warning', warning]),
  ];
  return [
    ...table(facts.filter((fact): fact is [string, string] => Boolean(fact[1]))),
    ...section(
      ['hand-over waits for', 'reason'],
      handover?.waiting_for.map(({ name, reason }) => [name, reason]) ?? [],
    ),
    ...section(
      ['no seat', 'name', 'stake', 'since'],
      status.roster?.unseated.map(({ operator, name, stake, reason }) => [
        operator,
        name ?? '-',
        stake,
        NO_SEAT[reason] ?? reason,
      ]) ?? [],
    ),
    ...section(
      ['peer', 'name', ...(inSeats ? ['seats'] : []), 'url', 'round trip', 'clock', 'missed', 'link'],
      status.peers.map((peer) => peerRow(peer, inSeats)),
    ),
    ...section(
      ['peer', 'name', 'fault', 'count', 'last seen'],
      faults.map((fault) => [
        fault.peer || '-',
        fault.name,
        fault.kind,
        fault.count,
        isoTime(fault.last_seen * 1000),
      ]),
    ),
  ];
}
