/**
 * Checks one member. Its key is proven by Noise's two messages, after which we hang up: without our run id a
 * validator never takes the connection for a link, so its real link to us stays as it is.
 */
import { randomInt } from 'node:crypto';
import { fetchChainIds } from '../../links/chains-port.js';
import { Connection } from '../../links/connection.js';
import { dial } from '../../links/dial.js';
import { DEFAULT_LIMITS } from '../../links/limits.js';
import { mismatchOf, REASONS, type Reason } from '../../links/reasons.js';
import type { Refusal } from '../../links/refusal.js';
import { MAX_CLOCK_OFFSET_MS } from '../../node/clock.js';
import { type Clock, knock, TIMEOUT_MS } from './knock.js';
import type { Plan, Target } from './plan.js';
import type { Finding, MemberReport } from './types.js';

/** A preflight dates its handshake before this, in 1970. So it ranks last, and never displaces a validator's. */
export const PROBE_TIMES_MS = 2 ** 32;

const NOT_STARTED = 'Ask its operator to start it, or to run "adkg-beacon preflight --wait 600".';
/** For the reasons whose own text has none. */
const REMEDIES: Readonly<Record<string, string>> = {
  refused: NOT_STARTED,
  proxy: NOT_STARTED,
  starting: 'Try again in a moment.',
  limited: 'Try again in a moment.',
  closed: 'Check its URL, and any proxy or firewall on the way.',
  network: 'Check its URL and the network.',
  damaged: 'Check any proxy on the way.',
  'unknown-key': 'Until then its key cannot be proven. Run this again after the approvals.',
};

function findingOf({ code, text }: Reason, level: Finding['level']): Finding {
  return { level, code, message: `${text}. ${REMEDIES[code] ?? ''}`.trimEnd() };
}

function clockReason({ offsetMs, errorMs }: Clock): Reason | undefined {
  if (Math.abs(offsetMs) - errorMs <= MAX_CLOCK_OFFSET_MS) return undefined;
  const gap = `${(Math.abs(offsetMs) / 1000).toFixed(1)} s ${offsetMs > 0 ? 'ahead of' : 'behind'}`;
  const text = `its clock is ${gap} ours: set it with NTP, or this machine's if most members show the same`;
  return { code: 'clock', text };
}

/** Undefined if the server has proven the target's key. */
function handshake(
  { chain, epoch, guard }: Plan,
  target: Target,
  signal: AbortSignal,
): Promise<Reason | undefined> {
  const limits = { ...DEFAULT_LIMITS, handshakeTimeoutMs: TIMEOUT_MS };
  return new Promise((resolve) => {
    const hangUp = () => attempt instanceof Connection && attempt.close(REASONS.stopped);
    const attempt = dial(
      { chain, epoch, guard, limits, nowMs: () => randomInt(PROBE_TIMES_MS) },
      target,
      target.url,
      {
        secured() {
          resolve(undefined);
          hangUp();
        },
        failed(reason) {
          signal.removeEventListener('abort', hangUp);
          resolve(reason);
        },
      },
    );
    if (attempt instanceof Connection) signal.addEventListener('abort', hangUp);
    else resolve(attempt);
  });
}

async function checkKey(plan: Plan, target: Target, refusal: Refusal, signal: AbortSignal) {
  const isSelf = target.role === 'self';
  // A handshake for another chain would put a warning into that validator's log.
  const mismatch = mismatchOf(refusal.hello, plan.chain, 'the server at its URL');
  if (mismatch) return { key: null, reason: mismatch };
  const reason = await handshake(plan, target, signal);
  if (!reason) return { key: 'proven' } as const;
  const epoch = refusal.epoch ?? 0;
  const hasMovedOn = reason.code === REASONS.otherEpoch.code && epoch > plan.file.epoch;
  if (reason.code !== REASONS.unknownKey.code && !hasMovedOn) return { key: null, reason };
  if (isSelf) return { key: 'claimed' } as const;
  if (plan.file.epoch > 0 && epoch < plan.file.epoch) return { key: 'claimed', reason } as const;
  const text = `it does not let our key in, and says that it is in epoch ${epoch}: get the current group file`;
  return { key: 'claimed', reason: { code: 'superseded', text } } as const;
}

export async function probe(plan: Plan, target: Target, signal: AbortSignal): Promise<MemberReport> {
  const { name, url, role } = target;
  // A hand-over may be meant to replace a dead leaver, and many a NAT does not let a machine reach itself.
  const level = role === 'member' ? 'failed' : 'warning';
  const answer = await knock(url, signal, plan.guard);
  if ('code' in answer) {
    const { message, ...finding } = findingOf(answer, level);
    const own = `${answer.text}. Check --listen, the firewall and any proxy. Behind NAT this may be no fault: ask whether the others reach it.`;
    const nothing = { answers: null, key: null, version: null, clock_offset_ms: null, clock_error_ms: null };
    return {
      name,
      url,
      role,
      ...nothing,
      findings: [{ ...finding, message: role === 'self' ? own : message }],
    };
  }
  const { refusal, clock } = answer;
  // Before the handshake, after which another preflight may end.
  const chainIds = plan.chainIds?.length ? await fetchChainIds(url, plan.chain, plan.guard) : undefined;
  const { key, reason } = await checkKey(plan, target, refusal, signal);
  const { version } = refusal.hello;
  const findings = [reason, clock && clockReason(clock)].flatMap((one) => {
    const isMild = role === 'leaver' || one?.code === REASONS.unknownKey.code;
    return one ? findingOf(one, isMild ? 'warning' : 'failed') : [];
  });
  return {
    ...{ name, url, role },
    answers: refusal.epoch === undefined ? 'preflight' : 'validator',
    key,
    version,
    clock_offset_ms: clock?.offsetMs ?? null,
    clock_error_ms: clock?.errorMs ?? null,
    ...(chainIds && { chain_ids: chainIds }),
    findings,
  };
}
