/** The mutants of the hand-over that change nothing, and why. */
const narrows = (why) => `${why} The test is for the compiler.`;
const ONLY_SUCCESSORS = narrows("Only a successor's ceremony is given dealings.");
const NO_INDEX_ZERO = 'No validator has the index 0.';
const NOTHING_TO_ASK = 'The questions of a search that is done have expired, and are never sent.';
const SAVES_WITNESSES = 'It saves counting the witnesses, when there is nothing to do.';
const ONLY_LATER_EPOCHS = narrows('An epoch has a certificate exactly if one comes before it.');
const SEATS_ONLY = "It reads the members' seats from the quorum, and not its size.";
const AT_HAS_THE_TEST = '`at` has the same test, and without an epoch nothing is sent.';
const NOTED_BEFORE =
  'With no epoch skipped, the predecessor is the present group, whose keys are noted already.';
const KEY_WITH_SHARE =
  'Before the switch, a member gets its key only from its ceremony, along with its share.';

export const HANDOVER = {
  'beacon/handover/addresses.ts': { 'all: entry → true': narrows('Each of these peers has an entry.') },
  'beacon/handover/announcements.ts': {
    'announce: key → true': narrows('Without a seat there are no next keys either.'),
  },
  'beacon/handover/approvals.ts': {
    'approvers: this.certified → true': narrows('They are asked for only with a certificate.'),
    'passOn: certified → true': narrows('Only a certified attempt is pursued.'),
  },
  'beacon/handover/approving.ts': {
    'approve: chain.transition → true': narrows('With no epoch, the approval is refused just before.'),
  },
  'beacon/handover/chain.ts': {
    'constructor: group → true': 'It serves the assertion below it.',
    'founded: this.count === 1 → true': 'With more epochs, the marker has `entered`.',
    'certificateRecordOf: predecessor → true': ONLY_LATER_EPOCHS,
    'certificateRecordOf: handover → true': ONLY_LATER_EPOCHS,
    'tell: epoch >= this.count → false': AT_HAS_THE_TEST,
    'tell: epoch >= this.count → >': AT_HAS_THE_TEST,
    'pass: group.epoch > this.count → true': NOTED_BEFORE,
    'pass: group.epoch > this.count → >=': NOTED_BEFORE,
    'noteMembership: isSuccessor(group) → true': '`restoredIn` passes over epoch 0.',
    'begin: current → true': narrows('It is called only once there is an epoch.'),
    'begin: handover → true': narrows('Epoch 0 is never above the one entered.'),
    'begin: group.epoch > (context.marker.entered?.epoch ?? 0) → >=':
      'It marks the same group again, since the marker pins its hash.',
  },
  'beacon/handover/claims.ts': {
    'offer: this.liars.has(from) → false':
      '`next` has the same test. This one saves keeping a claim until then.',
  },
  'beacon/handover/context.ts': {
    'append: this.stored.has(name) → false':
      'A journal is taken before it grows, so its entry is empty already.',
  },
  'beacon/handover/dealer.ts': {
    'holders: this.ready → true': narrows('They are asked for only once the attempt is ready.'),
  },
  'beacon/handover/decider.ts': {
    'advance: input → true': narrows('The transition calls it only with an input.'),
  },
  'beacon/handover/epoch-check.ts': {
    'checkOfKnownEpoch: group.predecessor → true': narrows(
      '`decisionOf` refuses a first group, which has no attempt.',
    ),
  },
  'beacon/handover/epoch-record.ts': {
    'decodeEpoch: record → true': narrows('Without a record there is no group either.'),
  },
  'beacon/handover/fetcher.ts': {
    'group: held → false': NOTHING_TO_ASK,
    'group: this.addresses.cover(held) → false': NOTHING_TO_ASK,
    'receiveGroup: this.addresses.cover(copy) → false': '`settle` passes over every address that is covered.',
    'searchGroup: isSuccessor(group) → true':
      '`successorProblem` refuses a first group, and a file of a later one is read only with its predecessor.',
  },
  'beacon/handover/holder.ts': {
    'constructor: records.share(successor) → true': KEY_WITH_SHARE,
    'advance: key → true': KEY_WITH_SHARE,
    "advance: this.state !== 'holding' → false": KEY_WITH_SHARE,
  },
  'beacon/handover/hosted.ts': {
    'dealerOf: predecessor → true': ONLY_SUCCESSORS,
    'dealerOf: predecessor → true (2)': ONLY_SUCCESSORS,
    'carryOut: journal → true': narrows('A run without a journal makes no records.'),
    'peerAt: index < 0 → <=': NO_INDEX_ZERO,
    'peerAt: predecessor → true': narrows('Only a successor has dealers outside.'),
  },
  'beacon/handover/line.ts': {
    'firstToRegister: voteKey === undefined → false': narrows('A missing vote key has no step.'),
    'retireBefore: step < oldest → false (2)': 'It frees memory. No vote key leads to those steps any more.',
  },
  'beacon/handover/lineage.ts': {
    "sharesProblem: 'commitments' in key → false": 'It computes the same commitments again.',
    'sharesProblem: succession → true': narrows('`successorProblem` has refused a first group.'),
  },
  'beacon/handover/machine.ts': {
    "receive: envelope !== 'unknown' → true": narrows(
      'The word has no kind and no epoch, so no branch takes it.',
    ),
    'handle: context.mailbox.opened(route, envelope) → true':
      'A peer is told each certificate once, and the parts find nothing new to do.',
    'step: context.dirty → false (2)':
      'Groups are stored by inputs, and so are noted before `advance`. It guards erasure if that ever changes.',
    'answer: records.group(want.hash) → false': 'It saves reading the archive for a group that is at hand.',
    'turnRatchet: context.keys.due(group).length > 0 → true': SAVES_WITNESSES,
    'turnRatchet: context.keys.due(group).length > 0 → >=': SAVES_WITNESSES,
    'turnRatchet: self === 0 → false': SAVES_WITNESSES,
  },
  'beacon/handover/members.ts': { 'indexed: index → false': 'It computes the same index again.' },
  'beacon/handover/messages.ts': {
    'decodeCertificate: body → true (2)': narrows('Without a body there is no choice either.'),
  },
  'beacon/handover/own-keys.ts': {
    'leaveBehind: this.lines.indexOf(line) < memberLine → <=':
      'The line with a member key has keys that are needed.',
    'isSeatable: seatable → true': 'The next line has the same test. This one saves finding the place.',
    'isSeatable: seatable → true (2)': narrows('Without a roster no place is looked for.'),
    'placesIn: known → false': 'It finds the same places again.',
  },
  'beacon/handover/poll.ts': {
    'largest: strong → -1': SEATS_ONLY,
    'largest: strong → +1': SEATS_ONLY,
    'tryCertify: quorum → -1': 'The largest camp must have n-f votes all the same.',
  },
  'beacon/handover/progress.ts': {
    'liveProgress: anchor.succession → true': narrows('A file of the epoch in the making is a successor.'),
    'liveProgress: strong → -1': SEATS_ONLY,
    'liveProgress: strong → +1': SEATS_ONLY,
    'stageOf: index < 0 → <=': NO_INDEX_ZERO,
    'stageOf: index > 0 → >=': NO_INDEX_ZERO,
  },
  'beacon/handover/transition.ts': {
    'successorOf: isSuccessor(group) → true': narrows('A stored group of a later epoch is a successor.'),
  },
};
