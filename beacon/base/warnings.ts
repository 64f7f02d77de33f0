/**
 * Every warning that a running node can show. Its code stands in `/status`, in the log and in the metrics.
 * A new code needs a row in docs/operators/warnings.md, and a rule in deploy/alerts.yml if it needs a person.
 */

export type NodeRole = 'validator' | 'follower' | 'fulfiller';

export interface WarningKind {
  readonly roles: readonly NodeRole[];
  /** Its figures move all the time, so a change in those alone is no news for the log. */
  readonly drifts?: boolean;
  /** It holds until the links are up, so the log leaves it out just after the start. */
  readonly awaitsLinks?: boolean;
}

const VALIDATOR: WarningKind = { roles: ['validator'] };
const FULFILLER: WarningKind = { roles: ['fulfiller'] };
const SHEDDING: WarningKind = { roles: ['validator', 'follower', 'fulfiller'], drifts: true };

export const WARNINGS = {
  stopped: VALIDATOR,
  'clock-off': { ...VALIDATOR, drifts: true },
  overloaded: SHEDDING,
  'log-dropped': SHEDDING,
  'ceremony-stalled': VALIDATOR,
  'other-key': VALIDATOR,
  'rounds-stalled': VALIDATOR,
  'own-partials-invalid': VALIDATOR,
  'future-rounds': { roles: ['validator', 'follower'] },

  restored: VALIDATOR,
  'votes-forgotten': VALIDATOR,
  'other-committee': VALIDATOR,
  'group-mismatch': VALIDATOR,
  'group-superseded': VALIDATOR,
  'epochs-missing': VALIDATOR,
  'approval-waits': VALIDATOR,
  'approval-refused': VALIDATOR,
  'keystore-outdated': VALIDATOR,
  'keystore-gone': VALIDATOR,
  'file-unusable': VALIDATOR,

  'block-node-failing': VALIDATOR,
  'no-finality': VALIDATOR,
  'final-after-unused': VALIDATOR,
  'few-block-signers': { ...VALIDATOR, awaitsLinks: true },
  'rpc-passed-over': { roles: ['validator', 'fulfiller'] },

  'roster-failing': VALIDATOR,
  'roster-stalled': VALIDATOR,
  'roster-blocked': VALIDATOR,
  'roster-no-seat': VALIDATOR,
  'roster-unregistered': VALIDATOR,
  'roster-other-keys': VALIDATOR,
  'roster-rejoining': VALIDATOR,
  'roster-attempts-spent': VALIDATOR,

  'source-failing': { roles: ['follower'] },
  'source-behind': { roles: ['follower'] },
  'source-bad-epochs': { roles: ['follower'] },

  'bookmark-unwritable': FULFILLER,
  'logs-missing': FULFILLER,
  'far-round': FULFILLER,
} as const satisfies Record<string, WarningKind>;

export type WarningCode = keyof typeof WARNINGS;

export interface Warning {
  readonly code: WarningCode;
  readonly message: string;
}

export interface WarningFields {
  /** In words for an operator. */
  warnings: string[];
  /** The code of each of `warnings`, in the same order. */
  warning_codes: WarningCode[];
}

/** A warning for each message that is there. */
export function warningsOf(code: WarningCode, ...messages: (string | false | null | undefined)[]): Warning[] {
  return messages.flatMap((message) => (message ? { code, message } : []));
}

export function warningFields(warnings: readonly Warning[]): WarningFields {
  return {
    warnings: warnings.map(({ message }) => message),
    warning_codes: warnings.map(({ code }) => code),
  };
}

export function codesOf(role: NodeRole): WarningCode[] {
  const kinds = Object.entries(WARNINGS) as [WarningCode, WarningKind][];
  return kinds.flatMap(([code, { roles }]) => (roles.includes(role) ? code : []));
}
