/** Bugs to plant in each step of a hand-over: a file of the build, its text, and what replaces that. */
export const HANDOVER_MUTATIONS = {
  'approve: the chain not compared': [
    'group/successor.js',
    "['genesis time', successor.genesisTime, current.genesisTime],",
    '',
  ],
  'approve: two successors for one attempt': [
    'handover/approvals.js',
    'rival.attempt < attempt ||',
    'rival.attempt <= attempt ||',
    'own.attempt}`',
    'own.hash}`',
  ],
  'approve: signed before it is recorded': [
    'handover/context.js',
    'this.step.marker = this.marker;',
    'this.step.marker = { ...this.marker, approved: undefined };',
  ],
  "deal: the approvals' certificate not checked": [
    'handover/approvals.js',
    'valid && matters(claim)',
    'matters(claim)',
  ],
  'deal: a new dealing after a restart': [
    'handover/context.js',
    'this.stored = new Map(stored);',
    "this.stored = new Map([...stored].filter(([name]) => !name.endsWith('/dealing')));",
  ],
  'deal: the share sent along': [
    'handover/dealer.js',
    '// Again if a keystore comes late',
    "if (share && topic.begins('leak')) topic.post(successor.predecessor, idsOf(successor), 'open', share);\n//",
  ],
  'agree: t-1 dealings in place of t': [
    'ceremony/rules.js',
    'new Quorum(threshold)',
    'new Quorum(threshold - 1)',
  ],
  'hold: the share not written': [
    'handover/context.js',
    "this.step.changes.push({ type: 'append', name, records: [value] });",
    "if (!name.startsWith('share/')) this.step.changes.push({ type: 'append', name, records: [value] });",
  ],
  "endorse: the holders' certificate not checked": ['handover/dealer.js', 'valid && matters()', 'matters()'],
  'endorse: without the transcript': [
    'handover/transition.js',
    'if (!this.parts.fetcher.key(successor, this.expecting(digest), holder ? [] : dealer.holders))',
    'if (false)',
  ],
  "decide: the endorsements' certificate not checked": [
    'handover/decider.js',
    'valid && matters()',
    'matters()',
  ],
  'decide: the commit not checked': ['handover/transition.js', 'if (!committed)', 'if (false)'],
  'switch: shares of other attempts deleted before the certificate': [
    'handover/attempt.js',
    'const { attempt } = successor.succession;',
    "const { attempt } = successor.succession;\nfor (const name of context.names('share/')) context.delete(name);",
  ],
  'switch: the old share kept': ['handover/chain.js', 'records.keepOnly(last.group);', ''],
  'switch: a past epoch entered again': ['handover/chain.js', 'self === 0 || this.isReplaying', 'self === 0'],
  'switch: a fetched transcript not checked against the digest': [
    'handover/fetcher.js',
    'if (digest && !equalBytes(agreedDigestOf(group, certified), digest))',
    'if (false)',
    'const valid = ok &&',
    'const valid = true ||',
  ],
  'switch: retired without acknowledgements': [
    'handover/machine.js',
    'Seating.of(group).strong.isMetBy(indicesIn(group, members))',
    'true',
  ],
};

const headsIn = (vote) => [
  'handover/poll.js',
  'const quorum = Seating.of(this.committee).strong;',
  `const isMeant = [...this.votes.values()][0]?.statement.vote === '${vote}';
  const quorum = (isMeant ? Seating.equal(this.committee.validators.length) : Seating.of(this.committee)).strong;`,
];

/** Those that equal seats would hide. */
export const HANDOVER_SEAT_MUTATIONS = {
  'approve: heads counted': headsIn('approve'),
  'hold: heads counted': headsIn('holding'),
  'endorse: heads counted': headsIn('handover'),
  'deal: one dealing for each member': [
    'handover/dealer.js',
    'of seats.entries()',
    'of seats.slice(0, 1).entries()',
  ],
  "deal: each seat deals its member's first share": [
    'handover/dealer.js',
    'place * bytes, (place + 1) * bytes',
    '0, bytes',
  ],
  "deal: a dealing taken for another's seat": [
    'handover/hosted.js',
    'held.includes(seat) ? seat : 0',
    'seat',
  ],
  'deal: the absent counted by heads': [
    'handover/attempt.js',
    'Seating.of(successor).weak',
    'Seating.equal(successor.validators.length).weak',
  ],
  'switch: acknowledgements counted by heads': [
    'handover/machine.js',
    'Seating.of(group).strong',
    'Seating.equal(group.validators.length).strong',
  ],
};

/** The same for the ratchet, and for the record of how far a validator has taken part. */
export const RATCHET_MUTATIONS = {
  'agree: taking part after a lost database': [
    'handover/participation.js',
    'return remembers && this.mayApprove(epoch, attempt);',
    'return this.mayApprove(epoch, attempt);',
  ],
  'ratchet: keystores never advance': [
    'handover/own-keys.js',
    'line.retireBefore(Math.min(line.unused, ...needed));',
    ';',
  ],
  'ratchet: one step at a time, short of the announced keys': [
    'handover/own-keys.js',
    'Math.min(line.unused, ...needed)',
    'Math.min(line.unused - 1, ...needed)',
  ],
  'ratchet: past keys that are still in use': [
    'handover/own-keys.js',
    'Math.min(line.unused, ...needed)',
    'line.unused',
  ],
  'ratchet: a replaced secret kept': [
    'handover/own-keys.js',
    'needed.length === 0 && this.lines.indexOf(line) < memberLine',
    'false',
  ],
  'ratchet: keys retired before their epoch is decided': [
    'handover/own-keys.js',
    'epoch <= group.epoch &&',
    'epoch <= group.epoch + 1 &&',
  ],
  "ratchet: a newcomer's keys retired on no witness": [
    'handover/own-keys.js',
    'witnesses.anyone : witnesses.honestOne',
    'witnesses.anyone : true',
  ],
  "ratchet: a lost attempt's keys kept": [
    'handover/own-keys.js',
    'witnesses.anyone : witnesses.honestOne',
    'witnesses.anyone : false',
  ],
  'ratchet: a late leaver deaf to the peer ports': [
    'handover/machine.js',
    'this.polled = { epochs, peers };',
    '',
  ],
  'hold: with a keystore that is gone': ['handover/holder.js', '!topic.context.keys.keeps(successor) ||', ''],
  'deal: before the members have come': [
    'handover/attempt.js',
    'this.isAttended ? share : undefined',
    'share',
  ],
  'record: the attempt not marked': [
    'handover/transition.js',
    'participation.join(this.epoch, { attempt });',
    '',
  ],
  'record: whoever forgot sits out every attempt': [
    'handover/participation.js',
    'attempt > marked ||',
    '(attempt > marked && marked === this.remembered.attempt) ||',
  ],
  'record: a forgotten decision entered again': [
    'handover/participation.js',
    'remembers && epoch >= this.from.epoch',
    'epoch >= this.from.epoch',
  ],
  'restore: keys with no record vote': [
    'handover/participation.js',
    'if (epoch <= this.from.epoch)',
    'if (true)',
  ],
  'restore: a keystore past its marker never catches up': ['handover/machine.js', '|| keys.isPastMarker', ''],
  'fetch: holders that have stopped still count': [
    'handover/fetcher.js',
    '(one) => mailbox.isLinked(one) && mailbox.epochsAt(one) >= mailbox.epochsAt(peer)',
    '() => true',
  ],
  "catch up: an offered epoch's certificates not checked": [
    'handover/epoch-check.js',
    '...known,',
    '...known, decision: undefined,',
  ],
};
