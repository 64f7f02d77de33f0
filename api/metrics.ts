/**
 * Prometheus metrics, read off `/status` when scraped. The registry is our own, so that a host's
 * metrics and a second group in the process are left alone. Peers are labelled by index or link key, never by name.
 */

import { Counter, Gauge, Registry } from 'prom-client';
import { codesOf, type NodeRole, type WarningCode } from '../beacon/base/warnings.js';
import type { ServedChain } from './chain.js';
import type { AddMetric, Sample } from './source.js';
import { approvedSeats, hasLeft, type PeerStatus, type RosterStatus, type Status } from './status.js';

const PREFIX = 'adkg_beacon_';

export const METRICS_TYPE: string = Registry.PROMETHEUS_CONTENT_TYPE;

export function one(value: number | undefined): Sample[] {
  return value === undefined ? [] : [[{}, value]];
}

function seconds(milliseconds: number | null): number | null {
  return milliseconds === null ? null : milliseconds / 1000;
}

/** An absent warning has a 0, so that a graph or a rule sees it end. */
export function addWarnings(add: AddMetric, role: NodeRole, shown: readonly WarningCode[]): void {
  const samples = codesOf(role).map((code): Sample => [{ code }, Number(shown.includes(code))]);
  add('warning', '1 while the node shows a warning with this code.', samples);
}

/** One scrape. `render` adds the process's own metrics. */
export function createScrape() {
  const registry = new Registry();
  const add: AddMetric = (name, help, samples) => {
    const labelNames = Object.keys(samples[0]?.[0] ?? {});
    const options = { name: PREFIX + name, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    if (samples.length === 0) registry.removeSingleMetric(options.name);
    for (const [labels, value] of samples) metric.inc(labels, value);
  };
  const render = (): Promise<string> => {
    const cpu = process.cpuUsage();
    add('process_cpu_seconds_total', 'CPU time of all threads.', one((cpu.user + cpu.system) / 1e6));
    add('process_resident_memory_bytes', 'Resident memory.', one(process.memoryUsage.rss()));
    return registry.metrics();
  };
  return { add, render };
}

export function renderMetrics(
  status: Status,
  chain?: ServedChain,
  addMore?: (add: AddMetric) => void,
): Promise<string> {
  const { add, render } = createScrape();
  // Nothing is due from a validator that has left, and its peers may go, so no alert on those can fire.
  const left = hasLeft(status);
  const peers = left ? [] : status.peers;
  const eachPeer = (read: (peer: PeerStatus) => number | null): Sample[] =>
    peers.flatMap((peer): Sample[] => {
      const value = read(peer);
      return value === null ? [] : [[{ peer: peer.index }, value]];
    });
  const { ceremony, committee, handover, rounds } = status;
  const about = { role: status.role, scheme: status.scheme ?? '', chain_hash: status.chain_hash ?? '' };
  const faults = status.faults.map(({ peer, kind, count }): Sample => [{ peer, kind }, count]);

  add('info', 'Always 1; the labels describe the node.', [[about, 1]]);
  add('has_key', '1 once the node knows the public key.', one(Number(status.public_key !== null)));
  add('ceremony_phase', 'Always 1; the label is the phase.', [[{ phase: ceremony.phase }, 1]]);
  add('ceremony_view', 'The current view, or the one that committed.', one(ceremony.view));
  add('ceremony_waiting_for', 'Validators not heard from in this phase.', one(ceremony.waiting_for.length));
  add('epoch', 'The last epoch that was decided.', one(status.epoch));
  add('missing_epochs', 'Skipped epochs that are still to fetch.', one(status.missing_epochs ?? 0));
  add('committee_seats', 'The seats of the committee that makes the rounds.', one(committee?.seats));
  add('committee_threshold', 'The seats that make a round.', one(committee?.threshold));
  add('committee_faulty_seats', 'The most seats that may fail or cheat.', one(committee?.faulty_seats));
  add(
    'linked_seats',
    "This validator's seats, and those of its linked peers.",
    left ? [] : one(committee?.linked_seats ?? undefined),
  );
  add('has_left', '1 once a validator has no part in the rounds any more.', one(Number(left)));
  if (status.roster) addRosterMetrics(add, status.roster);
  if (handover) {
    const { phase, waiting_for: waitingFor } = handover;
    const awaited = [...new Set(waitingFor.map((peer) => peer.link_key))];
    add('handover_phase', 'Always 1; the label is the phase.', [[{ phase }, 1]]);
    add('handover_phase_seconds', 'Time spent in this phase.', [[{ phase }, handover.phase_seconds]]);
    add('handover_attempt', "The successor's attempt.", one(handover.attempt));
    add('handover_approvals', 'Seats seen to approve this attempt.', one(approvedSeats(handover)));
    add(
      'handover_approvals_needed',
      'Seats whose approvals certify an attempt.',
      one(handover.approvals_needed),
    );
    add(
      'handover_waiting_for',
      '1 for each validator that it waits for.',
      awaited.map((key) => [{ link_key: key }, 1]),
    );
  }
  add('latest_round', 'The newest stored round that is due.', one(rounds.latest));
  add(
    'future_round',
    'The newest round that was made before its time; 0 if all are due.',
    one(rounds.future),
  );
  add('expected_round', "The round that is due by this node's clock.", left ? [] : one(rounds.expected));
  add('missing_rounds', 'Rounds that are due and not stored.', left ? [] : one(rounds.missing));
  add(
    'peer_seats',
    "The peer's seats.",
    eachPeer((peer) => peer.seats ?? 1),
  );
  add(
    'peer_connected',
    '1 while the link is up.',
    eachPeer((peer) => Number(peer.connected)),
  );
  add(
    'peer_clock_offset_seconds',
    "The peer's clock minus ours.",
    eachPeer((peer) => seconds(peer.clock_offset_ms)),
  );
  add(
    'peer_round_trip_seconds',
    "The link's round trip.",
    eachPeer((peer) => seconds(peer.round_trip_ms)),
  );
  add(
    'peer_missed_rounds_total',
    'Rounds with no partial from the peer.',
    eachPeer((peer) => peer.missed_rounds),
  );
  add(
    'peer_other_key',
    '1 while the peer shows a valid certificate of another key for this group.',
    eachPeer((peer) => Number(peer.other_key ?? false)),
  );
  add(
    'peer_sent_bytes_total',
    'Bytes sent to the peer.',
    eachPeer((peer) => peer.bytes_sent),
  );
  add(
    'peer_received_bytes_total',
    'Bytes received from the peer.',
    eachPeer((peer) => peer.bytes_received),
  );
  add('faults_total', 'Things that no honest validator does.', faults);
  add('chain_state', 'Always 1; the label is the state of publishing.', [[{ state: status.chain.state }, 1]]);
  add('warnings', 'Warnings listed in /status.', one(status.warnings.length));
  addWarnings(add, status.role, status.warning_codes);
  add('waiting_requests', 'Requests that wait for a round.', one(chain?.waiting.total));
  add('event_subscribers', 'Open /events streams.', one(chain?.events.quota.total));
  addMore?.(add);
  return render();
}

function addRosterMetrics(add: AddMetric, status: RosterStatus): void {
  const gauges: [string, string, number | null][] = [
    ['checkpoint', 'The newest final checkpoint.', status.checkpoint],
    ['seats', "This validator's seats in it.", status.seats],
    ['tolerated_stake', 'The share of stake that its committee tolerates.', status.tolerated],
    ['blocked', '1 if it gives no committee.', Number(status.problem !== null)],
    ['waiting_seconds', 'For how long a hand-over has been due.', status.waiting_seconds ?? 0],
    ['installed_epoch', 'The epoch that the contract has.', status.installed_epoch],
    ['failing', '1 if the roster cannot be read, or a call cannot be sent.', Number(status.error !== null)],
  ];
  for (const [name, help, value] of gauges) add(`roster_${name}`, help, value === null ? [] : [[{}, value]]);
}
