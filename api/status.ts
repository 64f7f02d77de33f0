/** The answer of `/status`. Names, URLs and errors are other people's text: show them as text. */

import type { SchemeName } from '../beacon/base/committee.js';
import type { WarningFields } from '../beacon/base/warnings.js';
import type { CeremonyPhase } from '../beacon/ceremony/progress.js';
import type { Tolerance } from '../beacon/group/tolerance-text.js';
import type { HandoverPhase } from '../beacon/handover/types.js';
import type { NoSeatReason } from '../beacon/roster/reasons.js';

export interface LinkStatus {
  connected: boolean;
  /** Why the link is down, in words for an operator. */
  error: string | null;
  /** The peer's clock minus ours. */
  clock_offset_ms: number | null;
  round_trip_ms: number | null;
  /** As on the wire, since this process started or either side changed its keys. */
  bytes_sent: number;
  bytes_received: number;
  /** Only for a link that is up, and on which the peer's heartbeat is overdue. */
  silent_seconds?: number;
  /** Only if something answers at the peer's URL, and does not take our key yet. */
  refuses_key?: true;
}

export interface PeerStatus extends LinkStatus {
  index: number;
  name: string;
  url: string;
  /** One if it is missing. */
  seats?: number;
  /** Rounds of this run and epoch for which the peer sent no partial. */
  missed_rounds: number;
  /** The peer is linked, and has shown a valid certificate of another key for this group. */
  other_key?: boolean;
}

export interface FaultStatus {
  peer: number;
  name: string;
  kind: string;
  count: number;
  /** Unix seconds. */
  last_seen: number;
}

export interface RoundsStatus {
  /** The newest stored round that is due; 0 if there is none. */
  latest: number;
  expected: number;
  /** Rounds that are due and not stored. */
  missing: number;
  /** The newest stored round, if it is more than a second from being due; otherwise 0. */
  future: number;
}

export interface ChainStatus {
  state: 'disabled' | 'waiting' | 'publishing' | 'published' | 'failing';
  /** Why it waits or fails. Never holds the RPC URL, which can carry a key. */
  reason: string | null;
  registry: string | null;
  transaction: string | null;
  /** The registry's, once its node has said. */
  chain_id?: number;
}

/** On the operator's word. */
export interface ContractStatus {
  name: string;
  address: string;
  chain_id: number;
}

/** A chain whose blocks this validator signs. */
export interface BlocksStatus {
  chain_id: number;
  /** The committee's seats that are known to sign them, and t+F. */
  seats: number;
  seats_needed: number;
  /** To its node, since this process started. */
  calls: number;
  /** Why the node failed when it was last asked. Never holds its URL. */
  error: string | null;
}

export interface HandoverStatus {
  /** The successor's. */
  epoch: number;
  attempt: number;
  group_hash: string;
  phase: HandoverPhase;
  /** The names of the old validators whose approval this node has seen. */
  approvals: string[];
  /** The seats that those hold: one each if it is missing. */
  approved_seats?: number;
  /** In seats. */
  approvals_needed: number;
  /** The phase is `approving`, and this validator is an old member that is not among `approvals`. */
  lacks_own_approval?: boolean;
  /** Names. Both are missing while this node has only the successor's hash. */
  joins?: string[];
  leaves?: string[];
  /** `reason` says what is awaited of each, and why its link is down if it is. */
  waiting_for: { name: string; link_key: string; reason: string }[];
  /** Seconds for which it has been in this phase. */
  phase_seconds: number;
}

export interface RosterStatus {
  /** Null until a host has given its first checkpoint. */
  chain_id: number | null;
  address: string | null;
  /** Ours, once a checkpoint or `register` has shown it. */
  operator: string | null;
  role: 'member' | 'candidate';
  /** The newest final one, with its time in Unix seconds. The next four fields are about it. */
  checkpoint: number | null;
  checkpoint_time: number | null;
  /** This validator's. */
  seats: number;
  /** The least share of the stake that holds more seats than may fail. */
  tolerated: number | null;
  /** Why it gives no committee. */
  problem: string | null;
  /** `stake` is in decimal digits. */
  unseated: { operator: string; name: string | null; stake: string; reason: NoSeatReason }[];
  /** Keys that have left are not erased yet, since the roster may still seat them. */
  holds_old_keys: boolean;
  /** The contract's. */
  installed_epoch: number | null;
  /** For how long a hand-over has been due; null if none is. */
  waiting_seconds: number | null;
  waiting_for: { name: string; reason: string }[];
  /** Why the roster cannot be read, or a call not be sent. Never holds the RPC URL. */
  error: string | null;
}

export interface CommitteeStatus extends Tolerance {
  /** This validator's own, and those of the linked peers that are not silent. Null for a follower. */
  linked_seats: number | null;
}

export interface Status extends WarningFields {
  role: 'validator' | 'follower';
  /** The package's. */
  version: string;
  /** The node's clock, in Unix seconds. It shows an answer's age. */
  time?: number;
  /** Null for a follower, and for a validator outside the committee that makes the rounds. */
  index: number | null;
  name: string | null;
  scheme: SchemeName | null;
  group_hash: string | null;
  chain_hash: string | null;
  /** What a successor's file says, for a validator that may not have fetched the key yet. */
  file_chain_hash?: string;
  public_key: string | null;
  ceremony: { phase: CeremonyPhase; view: number; waiting_for: number[] };
  /** The last one decided. */
  epoch: number;
  /** Only while a validator lacks the epochs from 1 to this one, which it has skipped. */
  missing_epochs?: number;
  /** The one that makes the rounds, once the node knows it. */
  committee?: CommitteeStatus;
  handover: HandoverStatus | null;
  peers: PeerStatus[];
  faults: FaultStatus[];
  rounds: RoundsStatus;
  chain: ChainStatus;
  /** Only with `--sign-blocks`. */
  blocks?: BlocksStatus[];
  /** Only with `--contract`. */
  contracts?: ContractStatus[];
  /** Only with `--roster`. */
  roster?: RosterStatus;
}

/** Whether some member has several seats. */
export function countsSeats({ committee }: Status): boolean {
  return committee !== undefined && committee.seats > committee.validators;
}

export function approvedSeats({ approved_seats, approvals }: HandoverStatus): number {
  return approved_seats ?? approvals.length;
}

/** Whether it has no part in the rounds any more, so that falling behind is no failure. */
export function hasLeft({ index, handover, roster }: Status): boolean {
  if (roster) return index === null;
  return index === null && ['retiring', 'retired', 'lost'].includes(handover?.phase ?? '');
}

/** Why it has no part in the rounds, for `/health`. */
export function absenceOf(status: Status): string | undefined {
  if (!hasLeft(status)) return undefined;
  return status.roster ? 'candidate' : status.handover?.phase;
}

/** A follower has no peers, nor has a validator that is still starting. */
export function isMember({ index, peers }: Status): boolean {
  return index !== null && peers.length > 0;
}

export function isMakingKey(status: Status): boolean {
  return isMember(status) && status.ceremony.phase !== 'done' && !status.file_chain_hash;
}

/** Whether it is to join the committee, and has not yet. */
export function isNewcomer(status: Status): boolean {
  const { role, index, handover, roster } = status;
  if (role !== 'validator' || index !== null || !handover) return false;
  return !['retiring', 'retired', 'lost'].includes(handover.phase) && (!roster || roster.seats > 0);
}

/** Whether it was restored from a backup, and so takes no part in the next hand-over. */
export function sitsOut({ warning_codes: codes = [] }: Status): boolean {
  return codes.includes('restored') || codes.includes('roster-rejoining');
}

export type PeerState = 'up' | 'silent' | 'other-key' | 'not-admitted' | 'down';

export function peerStateOf(peer: PeerStatus): PeerState {
  if (!peer.connected) return peer.refuses_key ? 'not-admitted' : 'down';
  if (peer.silent_seconds !== undefined) return 'silent';
  return peer.other_key ? 'other-key' : 'up';
}
