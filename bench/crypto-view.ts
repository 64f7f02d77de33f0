/** The jobs of validator 1 in one view, and for a `vuf` key. Validators n-f+1..n may cheat. */
import { randomBytes } from 'node:crypto';
import { electionMessage, joinTranscript, type Transcript } from '../beacon/crypto/transcript.js';
import { at } from '../beacon/errors.js';
import { maxFaulty, quorumOf, type SchemeName } from '../beacon/group/types.js';
import { KEY_USE, type Use } from '../beacon/jobs.js';
import { type Peers, withBadShare } from './crypto-inputs.js';
import { collect, fixed, type Stage } from './crypto-tasks.js';

/** Cheaters spoil their votes and one kind of message, since a known cheater costs little. */
export const ATTACKS = ['dealings', 'transcripts', 'partials'] as const;
export type Attack = (typeof ATTACKS)[number];

export function planView(peers: Peers, scheme: SchemeName, attack?: Attack): Stage[] {
  const n = peers.members.length;
  const quorum = quorumOf(n);
  const everyone = peers.members.map(({ self }) => self);
  const cheats = (from: number, by = attack) => attack !== undefined && by === attack && from > quorum;
  const cheatersBy = (by = attack) => everyone.filter((from) => cheats(from, by));
  const electionOf = (recipient: number): Use => ({ view: 1, recipient });
  const dealersFor = (from: number) => everyone.slice(0, quorum).map((i) => ((i + from - 2) % n) + 1);
  const send = (transcript: Transcript, from: number, by: Attack) =>
    cheats(from, by) ? withBadShare(transcript, from) : joinTranscript(transcript);
  const keyUses = scheme === 'vuf' ? [KEY_USE] : [];

  const candidates = everyone.map((from) => {
    const use = electionOf(from);
    const sharing = peers.transcript(use, dealersFor(from));
    return { from, use, sharing, transcript: joinTranscript(sharing) };
  });
  const standing = candidates.filter(({ from }) => !cheats(from, 'transcripts'));
  const proposals = keyUses.map((use) =>
    everyone.map((from) => ({ from, use, sharing: peers.transcript(use, dealersFor(from)) })),
  );

  const deals = [...keyUses, ...everyone.map(electionOf)].map((use) => fixed({ kind: 'deal', use }));
  const aggregates = [...keyUses, electionOf(1)].map((use) =>
    collect(
      everyone.slice(0, quorum),
      cheatersBy('dealings'),
      (from) => send(peers.transcript(use, [from]), from, 'dealings'),
      (dealings) => ({ kind: 'aggregate', use, dealings }),
    ),
  );
  // The stride spreads the cheaters over the batches.
  const checks = [candidates, ...proposals].map((sent) =>
    sent
      .toSorted((left, right) => (left.from % maxFaulty(n)) - (right.from % maxFaulty(n)))
      .map(({ from, use, sharing }) =>
        fixed({ kind: 'checkTranscript', use, from, transcript: send(sharing, from, 'transcripts') }),
      ),
  );
  const evaluations = standing.map(({ use, transcript }) => fixed({ kind: 'evaluate', use, transcript }));
  const combinations = standing.map(({ use, sharing, transcript }) => {
    const message = electionMessage(at(peers.members, 0).committee, use);
    return collect(
      everyone.slice(0, maxFaulty(n) + 1),
      cheatersBy('partials'),
      (from) => peers.partial(cheats(from, 'partials') ? 1 : from, sharing, message),
      (partials) => ({ kind: 'combine', use, transcript, partials }),
    );
  });
  const voting = (['echo', 'key', 'lock'] as const).flatMap((vote) => {
    const statement = { vote, view: 1, digest: randomBytes(32) };
    const certify = collect(
      everyone.slice(0, quorum),
      cheatersBy(),
      (from) => peers.vote(cheats(from) ? 1 : from, statement),
      (votes) => ({ kind: 'certify', statement, votes }),
    );
    return [[fixed({ kind: 'vote', statement })], [certify]];
  });
  return [deals, aggregates, ...checks, evaluations, combinations, ...voting];
}
