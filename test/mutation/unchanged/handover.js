/** The mutants of the hand-over that change nothing, and why. */
const narrows = (why) => `${why} The test is for the compiler.`;
const NO_INDEX_ZERO = 'No validator has the index 0.';
const NO_EPOCHS = narrows('With no epoch, the test beside it is true too.');
const ONLY_LATER_EPOCHS = narrows('An epoch has a certificate exactly if one comes before it.');
const KEY_WITH_SHARE =
  'Before the switch, a member gets its key only from its ceremony, along with its share.';

export const HANDOVER = {
  'beacon/handover/approvals.ts': {
    'approvers: this.certified → true': narrows('They are asked for only with a certificate.'),
    'passOn: certified → true': narrows('Only a certified attempt is pursued.'),
  },
  'beacon/handover/chain.ts': {
    'constructor: group → true': 'It serves the assertion below it.',
    'founded: this.epochs.length === 1 → true': 'With more epochs, the marker has `entered`.',
    'tell: before → true': ONLY_LATER_EPOCHS,
    'enter: before → true': ONLY_LATER_EPOCHS,
    'enter: next.handover → true': ONLY_LATER_EPOCHS,
    'begin: handover → true': narrows('Epoch 0 is never above the one entered.'),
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
  'beacon/handover/fetcher.ts': {
    'receiveGroup: this.addresses.cover(copy) → false': '`settle` passes over every address that is covered.',
    'searchGroup: isSuccessor(group) → true':
      '`successorProblem` refuses a first group, and a file of a later one is read only with its predecessor.',
  },
  'beacon/handover/holder.ts': {
    'constructor: records.share(successor) → true': KEY_WITH_SHARE,
    'advance: key → true': KEY_WITH_SHARE,
    'advance: this.holds → true': KEY_WITH_SHARE,
  },
  'beacon/handover/hosted.ts': {
    'receiveDealing: committee.predecessor → true': narrows("Only a successor's ceremony is given dealings."),
    'carryOut: journal → true': narrows('A run without a journal makes no records.'),
    'peerAt: index < 0 → <=': NO_INDEX_ZERO,
    'peerAt: committee.predecessor → true': narrows('Only a successor has dealers outside.'),
  },
  'beacon/handover/lineage.ts': {
    "sharesProblem: 'commitments' in key → false": 'It computes the same commitments again.',
    'sharesProblem: succession → true': narrows('`successorProblem` has refused a first group.'),
  },
  'beacon/handover/machine.ts': {
    'approve: chain.current → true': narrows('With no epoch, the approval is refused just before.'),
    "receive: envelope !== 'unknown' → true": narrows(
      'The word has no kind and no epoch, so no branch takes it.',
    ),
    'handle: context.mailbox.opened(from, envelope) → true':
      'A peer is told each certificate once, and the parts find nothing new to do.',
    'refusalOf: transition → true': NO_EPOCHS,
    'noteRetirement: current → true': NO_EPOCHS,
  },
  'beacon/handover/members.ts': { 'indexed: index → false': 'It computes the same index again.' },
  'beacon/handover/messages.ts': {
    'decodeCertificate: body → true (2)': narrows('Without a body there is no choice either.'),
  },
  'beacon/handover/poll.ts': {
    'tryCertify: quorum → -1': 'The largest camp must have n-f votes all the same.',
    'tryCertify: quorum → +1 (2)': 'A certificate with one signer more is as valid.',
  },
  'beacon/handover/progress.ts': {
    'phaseOf: one.epoch <= group.epoch → true':
      'A later group that lists us is our file, approved or certified, and is shown before this.',
    'liveProgress: anchor.succession → true': narrows('A file of the epoch in the making is a successor.'),
    'stageOf: index < 0 → <=': NO_INDEX_ZERO,
  },
  'beacon/handover/transition.ts': {
    'successorOf: isSuccessor(group) → true': narrows('A stored group of a later epoch is a successor.'),
  },
};
