/** What a host sees of the hand-over machine. */
import type { Committee, PublicKeys } from '../base/committee.js';
import type { Outcome } from '../base/outcome.js';
import type { Group, Identity } from '../group/types.js';
import type { Job } from '../machine/jobs.js';
import type { HandoverCertificate } from './certificate.js';

/** One set of a validator's keys: its link key, in hex. */
export type PeerId = string;

/** The public record of one committee of a chain. */
export interface Epoch {
  /** A `Successor`, after the first. */
  readonly group: Group;
  readonly key: Omit<Outcome, 'share'>;
  /** The predecessor's; undefined for the first. */
  readonly handover: HandoverCertificate | undefined;
}

/** What `/epochs` serves of it: the commitments follow from the transcript. */
export interface PublishedEpoch extends Omit<Epoch, 'key'> {
  readonly key: Omit<Epoch['key'], 'commitments'>;
}

/** The epochs that the host has on disk. It may lack some that were skipped. */
export interface Archive {
  readonly length: number;
  at(epoch: number): Epoch | undefined;
  /** The first vote key of the member that has sat with this one; undefined if none has. */
  originOf(voteKey: Uint8Array): Uint8Array | undefined;
}

/** A keystore's keys, at step 0, and all that the ratchet derives from them. The host keeps the secrets. */
export interface KeyLine {
  /** The host has forgotten the steps before this one. */
  readonly first: number;
  voteKeyAt(step: number): Uint8Array;
  keysAt(step: number): PublicKeys;
  /** With the rotation signature of `signer`, if there is one. */
  identityAt(step: number, address: Pick<Identity, 'name' | 'url'>, signer?: OwnKey): Identity;
}

export interface OwnKey {
  readonly line: KeyLine;
  readonly step: number;
  readonly id: PeerId;
}

/** Where we stand in a committee; 0 outside it. */
export interface Participant {
  readonly committee: Committee;
  readonly self: number;
  /** Undefined if no key of ours has a part in it. */
  readonly key: OwnKey | undefined;
}

/** Keys of ours that others know, and that may therefore have been dealt to. */
export interface UsedKey {
  /** In hex. */
  readonly voteKey: string;
  /** The last epoch whose committee has them, or may get them. */
  readonly epoch: number;
  /**
   * `listed` is in a successor, and `member` in a decided committee. `retired` keys are only waiting to be
   * erased, which a record of version 1 left to the operator. `held` ones would be, but a roster may seat them again.
   */
  readonly use: 'announced' | 'listed' | 'member' | 'held' | 'retired';
}

/** How far a keystore's line of keys has come. Keys are named by their vote keys, in hex. */
export interface LineRecord {
  /** The keys that its keystore is to hold; undefined if the keystore is to go. */
  readonly oldest: string | undefined;
  /** The first that nobody has been told of. */
  readonly unused: string;
  /** The epoch that last listed new keys of it. */
  readonly since: number;
}

/** How far we have taken part in the making of an epoch. */
export interface Joined {
  /** The highest in which we may have dealt or voted; 0 for none. */
  readonly attempt: number;
  /** Whether we may have voted in the old committee's decision. */
  readonly decision: boolean;
}

/** What a validator must not forget along with its database. It lies beside its keystore. */
export interface Marker {
  /** The last epoch that it has entered, with that group's hash and the certificate that began it. */
  readonly entered?: {
    readonly epoch: number;
    readonly hash: Uint8Array;
    readonly handover: HandoverCertificate;
  };
  /** Of the last epoch in whose making it took part. */
  readonly joined?: Joined & { readonly epoch: number };
  /** Its last approval, of a successor of that epoch. */
  readonly approved?: { readonly epoch: number; readonly attempt: number; readonly hash: Uint8Array };
  /** Those that are not retired. */
  readonly keys?: readonly UsedKey[];
  readonly lines?: readonly LineRecord[];
  readonly wasMember?: boolean;
  /** It began with nothing, and we have not caught up since. So it shows nothing of what our keys have done. */
  readonly isNew?: boolean;
}

/** The first attempt, of the first epoch, in which a restored validator may approve, deal and vote. */
export interface Rejoining {
  readonly epoch: number;
  readonly attempt: number;
}

/** The machine's storage holds lists of secret records, each under a name of at most 128 ASCII characters. */
export type Change =
  | { readonly type: 'append'; readonly name: string; readonly records: readonly Uint8Array[] }
  | { readonly type: 'delete'; readonly name: string };

/** Once it has expired, its messages need not be delivered any more. */
export interface Lease {
  readonly expired: boolean;
}

export interface Letter {
  /** One of our keys. */
  readonly from: PeerId;
  readonly to: PeerId;
  /** The first is 0x80 or more. */
  readonly bytes: Uint8Array;
  readonly lease: Lease;
}

/**
 * What one input asks of the host. Steps are carried out in order. A step's `epochs` are synced, then `restored`, then its
 * `changes` in one write with those of every earlier step, then the `marker`. Only then do its `messages` leave.
 */
export interface HandoverStep {
  /** Verified, for the archive. `self` is our index there, or 0. */
  readonly epochs: (Epoch & { readonly self: number })[];
  /** Verified identities, each for the committee after `epoch`. */
  readonly announced: { readonly epoch: number; readonly identity: Identity }[];
  readonly changes: Change[];
  /** Our keys have been in use beyond what the marker knows, so from now on we sit hand-overs out. */
  restored?: boolean;
  /** A roster has shown that we cannot have voted from here on. `restored` comes first, and wins. */
  rejoined?: Rejoining;
  marker?: Marker;
  /** Each is for the run of the peer that was last `met` on that route. */
  readonly messages: Letter[];
  /** They may start at once. Each result goes back through `complete`, in any order. */
  readonly jobs: { readonly id: number; readonly job: Job; readonly participant: Participant }[];
  readonly faults: { readonly peer: PeerId; readonly kind: string }[];
  /** The machine's `view` is another, or a lease has expired. Act on the view once this step is on disk. */
  changed: boolean;
}

export interface Contact {
  readonly id: PeerId;
  readonly name: string;
  /** Undefined if it is only to be let in: its URL is in doubt, or it is of a past committee. */
  readonly url: string | undefined;
}

export interface HandoverView {
  /** The last epoch that we have verified. */
  readonly current: Epoch | undefined;
  /** The highest attempt that we know of, while it may still be decided. */
  readonly successor: Group | undefined;
  /** Our keys in it, and our share, which has a piece for each of our seats. */
  readonly key: OwnKey | undefined;
  readonly share: Uint8Array | undefined;
  /** Our keys that link to the contacts. */
  readonly speakers: readonly OwnKey[];
  /** Our keys that no successor lists yet, but that may be called. */
  readonly resting: readonly OwnKey[];
  readonly contacts: readonly Contact[];
  /** For each keystore, the step that it is to hold; undefined if it is to go. Earlier keys are retired. */
  readonly oldest: ReadonlyMap<KeyLine, number | undefined>;
  /** Those whose peer ports may be asked for epochs. */
  readonly sources: readonly (Contact & { readonly url: string })[];
  /** The group file, the marker or a keystore shows a later epoch than `current`. */
  readonly isBehind: boolean;
  /** The epoch to fetch from them next. */
  readonly wanted: number;
  /** Set while a roster or a peer shows that there may be later epochs. It changes with the reason. */
  readonly news: string | undefined;
  /** Some keys are left to retire, and may wait for `upToDate`. */
  readonly isRetiring: boolean;
}

export type HandoverPhase =
  /** Fetching the records of the earlier committees. */
  | 'syncing'
  | 'approving'
  /** The successor runs its ceremony. */
  | 'sharing'
  /** The successor is ready, and the old committee endorses it. */
  | 'endorsing'
  | 'deciding'
  /** Decided, and getting the successor's record or our share. */
  | 'switching'
  | 'retiring'
  | 'retired'
  /** Another attempt won, and this validator is in neither committee. */
  | 'lost';

export interface HandoverProgress {
  /** The successor's. */
  readonly epoch: number;
  readonly attempt: number;
  readonly successorHash: Uint8Array;
  /** Undefined while we have only its hash. */
  readonly successor: Group | undefined;
  readonly phase: HandoverPhase;
  readonly approvals: readonly PeerId[];
  /** The seats that those hold, and how many certify the attempt. */
  readonly approvedSeats: number;
  readonly approvalsNeeded: number;
  /** `needs` is a fixed phrase, such as `its approval`. */
  readonly waitingFor: readonly { readonly peer: PeerId; readonly needs: string }[];
}
