import type { Tolerance } from '../../../beacon/group/tolerance-text.js';
import type { Address, BlockOptions } from '../../node/options.js';
import type { PeerGuardOptions } from '../../node/peer-guard.js';

export interface PreflightOptions extends BlockOptions, PeerGuardOptions {
  readonly dir: string;
  readonly password: string;
  /** The path of a group file, or its JSON. */
  readonly group: string | object;
  readonly listen?: Address | undefined;
  readonly api: Required<Address>;
  readonly threads?: number | undefined;
  /** How long to answer other preflights, and to try failed members again. */
  readonly waitMs: number;
  readonly signal: AbortSignal;
  onWaiting?(names: readonly string[]): void;
}

export interface Finding {
  readonly level: 'ok' | 'warning' | 'failed';
  readonly code: string;
  /** Unless all is well, it ends with the remedy. */
  readonly message: string;
}

export interface MemberReport {
  readonly name: string;
  readonly url: string;
  /** `self` has a key of this folder. `leaver` is of the committee that a successor replaces, and not in it. */
  readonly role: 'self' | 'member' | 'leaver';
  readonly answers: 'validator' | 'preflight' | null;
  /** A server that does not let our key in can only claim its own. */
  readonly key: 'proven' | 'claimed' | null;
  readonly version: number | null;
  /** Its clock less ours. */
  readonly clock_offset_ms: number | null;
  /** The most by which that can be off. */
  readonly clock_error_ms: number | null;
  /** Whose blocks it says that it signs. It is asked only if we sign some. */
  readonly chain_ids?: readonly number[];
  readonly findings: readonly Finding[];
}

export interface PreflightReport {
  readonly ok: boolean;
  readonly group_hash: string;
  readonly machine: Record<'peer_port' | 'api_port' | 'disk' | 'open_files' | 'handovers', Finding> & {
    readonly blocks?: Finding;
  };
  /** The group file's. `passed_seats` are those of its members with no failed check. */
  readonly committee: Tolerance & { readonly passed_seats: number };
  readonly members: readonly MemberReport[];
}

export const hasFailed = (findings: readonly Finding[]): boolean =>
  findings.some(({ level }) => level === 'failed');
