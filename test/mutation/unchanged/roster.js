/** The mutants of the roster that change nothing, and why. */
const narrows = (why) => `${why} The test is for the compiler.`;
const HAS_IDENTITY = narrows('An entry with no identity has a reason.');
const NOT_OURS = narrows('A missing vote key is none of ours.');
const SEATED = narrows('An entry with seats has an identity.');
const BOTH_SIDES = 'Two descriptions are only compared, and it moves the threshold of both.';

export const ROSTER = {
  'beacon/roster/machine.ts': {
    'seatingOf: identity → true': SEATED,
    'hasMoved: identity → true': SEATED,
    'keeping: settled !== undefined → true': NOT_OURS,
    'keeping: voteKey → true': NOT_OURS,
    'keeping: voteKey → true (2)': narrows('Without a vote key there is no key either.'),
    'keeping: key → true': narrows('Held keys are ours.'),
    'rotation: voteKey === undefined → false': NOT_OURS,
  },
  'beacon/roster/successor.ts': {
    'exclude: one.identity → true': HAS_IDENTITY,
    'withoutSharedKeys: identity → true': HAS_IDENTITY,
    'describe: threshold → -1': BOTH_SIDES,
    'describe: threshold → +1': BOTH_SIDES,
  },
};
