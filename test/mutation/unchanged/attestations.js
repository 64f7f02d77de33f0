/** The mutants of the attestations that change nothing, and why. */
const SEATS_ONLY = "It reads the members' seats from the quorum, and not its size.";

export const ATTESTATIONS = {
  'beacon/attestations/coverage.ts': {
    'coverageOf: signing → -1': SEATS_ONLY,
    'coverageOf: signing → +1': SEATS_ONLY,
  },
  'beacon/attestations/gatherer.ts': {
    'nextInTurn: this.recent.size + this.old.size === 0 → false':
      'Empty queues give no request. The test saves counting the old gatherings at every step.',
  },
};
