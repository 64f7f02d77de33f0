import type { PeerStatus, Status } from '../../api/status.js';
import { isoTime, table } from './terminal.js';

/** More than every kind of fault from each of 128 validators. Padding makes a row far longer than its JSON. */
const MAX_ROWS = 8192;

function ceremonyText({ ceremony, peers }: Status): string {
  const names = new Map(peers.map(({ index, name }) => [index, name]));
  const missing = [...new Set(ceremony.waiting_for)].map(
    (index) => `${index} (${names.get(index) ?? 'itself'})`,
  );
  return `${ceremony.phase}, view ${ceremony.view}${missing.length > 0 ? `, waiting for ${missing.join(', ')}` : ''}`;
}

function peerRow(peer: PeerStatus): (string | number)[] {
  const milliseconds = (value: number | null) => (value === null ? '-' : `${Math.round(value)} ms`);
  return [
    peer.index,
    peer.name,
    peer.url,
    milliseconds(peer.round_trip_ms),
    milliseconds(peer.clock_offset_ms),
    peer.missed_rounds,
    peer.connected ? 'up' : `down: ${peer.error ?? 'not yet connected'}`,
  ];
}

function section(heading: string[], rows: (string | number)[][]): string[] {
  if (rows.length > MAX_ROWS) throw new RangeError('too many rows');
  return rows.length > 0 ? ['', ...table([heading, ...rows])] : [];
}

export function statusLines(status: Status): string[] {
  const { rounds, chain, faults } = status;
  const isValidator = status.role === 'validator';
  const chainText = [chain.state, chain.reason, chain.registry && `registry ${chain.registry}`];
  const facts: [string, string | null][] = [
    ['role', isValidator ? `validator ${status.index} (${status.name})` : status.role],
    ['scheme', status.scheme],
    ['group hash', status.group_hash],
    ['chain hash', status.chain_hash],
    ['ceremony', isValidator ? ceremonyText(status) : null],
    ['last round', `${rounds.latest || 'none'} (${rounds.expected} due, ${rounds.missing} missing)`],
    ['on chain', isValidator ? chainText.filter(Boolean).join('; ') : null],
    ['faults', faults.length === 0 ? 'none' : null],
    ...status.warnings.map((warning): [string, string] => ['warning', warning]),
  ];
  return [
    ...table(facts.filter((fact): fact is [string, string] => fact[1] !== null)),
    ...section(['peer', 'name', 'url', 'round trip', 'clock', 'missed', 'link'], status.peers.map(peerRow)),
    ...section(
      ['peer', 'name', 'fault', 'count', 'last seen'],
      faults.map((fault) => [
        fault.peer,
        fault.name,
        fault.kind,
        fault.count,
        isoTime(fault.last_seen * 1000),
      ]),
    ),
  ];
}
