/** Where a stranger's URL may lead. docs/formats/links.md and docs/operators/scaling.md give the rules. */
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { BeaconError } from '../../beacon/base/errors.js';

export type Zone = 'public' | 'private' | 'loopback';
/** Which private and loopback addresses may be dialled. */
export type Opening = (address: string, zone: Zone) => boolean;
export type Resolver = (host: string) => Promise<LookupAddress[]>;

/** By ipaddr.js's names of ranges. No other range is ever dialled. */
const ZONES: Readonly<Record<string, Zone>> = {
  unicast: 'public',
  private: 'private',
  uniqueLocal: 'private',
  carrierGradeNat: 'private',
  loopback: 'loopback',
};
/** Clouds' own services that are not link-local: Azure's, Alibaba's, Amazon's and Google's. */
const CLOUD_SERVICES = ['168.63.129.16', '100.100.100.200', 'fd00:ec2::254', 'fd20:ce::254'];
/** Outside it, ipaddr.js calls unassigned addresses unicast too. */
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/** Undefined for a special address, and for anything but an address in its usual spelling. */
export function zoneOf(address: string): Zone | undefined {
  if (!isIP(address) || address.includes('%')) return undefined;
  // ipaddr.js reads the obsolete ::1.2.3.4 as ::ffff:1.2.3.4, and the kernel does not.
  if (/^::\d+\./.test(address)) return undefined;
  const parsed = ipaddr.process(address);
  const zone = CLOUD_SERVICES.includes(parsed.toString()) ? undefined : ZONES[parsed.range()];
  return zone === 'public' && parsed.kind() === 'ipv6' && !parsed.match(GLOBAL_IPV6) ? undefined : zone;
}

/** The URL parser has turned every spelling of an address into the usual one. */
const hostOf = (url: string): string => new URL(url).hostname.replace(/^\[|\]$/g, '');

/** By the text alone: whoever owns a public name could point it at a private address. */
function zoneOfGiven(url: string): Zone {
  const host = hostOf(url);
  if (isIP(host)) return zoneOf(host) ?? 'public';
  if (/(^|\.)localhost$/.test(host)) return 'loopback';
  return /^[^.]+$|\.(internal|local|home\.arpa)$/.test(host) ? 'private' : 'public';
}

/** The zones of the operator's `own` URLs, unless one of them, or of the `others`, is public. */
export function openingBeside(own: readonly string[], others: readonly string[] = []): Opening {
  const isPublic = [...own, ...others].some((url) => zoneOfGiven(url) === 'public');
  const zones = isPublic ? [] : own.map(zoneOfGiven);
  return (_, zone) => zones.includes(zone);
}

/** Addresses or CIDRs. Undefined if one is neither. */
export function openingOfRanges(texts: readonly string[]): Opening | undefined {
  const cidrs = texts.map((text) => (isIP(text) ? `${text}/${isIP(text) === 4 ? 32 : 128}` : text));
  // ipaddr.js would also read 10/8, as 0.0.0.10/8.
  if (!cidrs.every((cidr) => isIP(cidr.replace(/\/\d+$/, '')) && ipaddr.isValidCIDR(cidr))) return undefined;
  const ranges = cidrs.map((cidr) => ipaddr.parseCIDR(cidr));
  return (address) => {
    const parsed = ipaddr.process(address);
    return ranges.some((range) => range[0].kind() === parsed.kind() && parsed.match(range));
  };
}

export interface GuardOptions {
  readonly opening: Opening;
  /** The operator's own word, and so not checked. Another port or path of the same host is. */
  readonly trusted?: readonly string[];
  /** Ends the error's message. */
  readonly remedy: string;
  readonly resolve?: Resolver | undefined;
}

const FORBIDDEN_ADDRESS = 'FORBIDDEN_ADDRESS';

export class Guard {
  private readonly trusted: ReadonlySet<string>;

  constructor(private readonly options: GuardOptions) {
    this.trusted = new Set(options.trusted?.map((url) => new URL(url).href));
  }

  /** False for a URL that names a forbidden address outright. A name is checked each time that it is dialled. */
  admits(url: string): boolean {
    const host = hostOf(url);
    return !isIP(host) || this.isTrusted(url) || this.allows(host);
  }

  /** What every request to the URL must be given. It throws for an address, which a socket would not look up. */
  socketOptions(url: string): { lookup: LookupFunction } {
    if (!this.admits(url)) throw this.forbidden(hostOf(url));
    const { resolve = (host) => lookup(host, { all: true }) } = this.options;
    const isTrusted = this.isTrusted(url);
    return {
      // The socket connects to what this gives, so no second answer can slip in.
      lookup: (host, { all }, done) => {
        resolve(host).then(
          (found) => {
            const allowed = found.filter(({ address }) => isTrusted || this.allows(address));
            const [first] = allowed;
            if (!first) done(this.forbidden(host), '');
            else if (all) done(null, allowed);
            else done(null, first.address, first.family);
          },
          (error: Error) => done(error, ''),
        );
      },
    };
  }

  private isTrusted(url: string): boolean {
    return this.trusted.has(new URL(url).href);
  }

  private allows(address: string): boolean {
    const zone = zoneOf(address);
    return zone === 'public' || (zone !== undefined && this.options.opening(address, zone));
  }

  private forbidden(host: string): BeaconError {
    return new BeaconError(
      FORBIDDEN_ADDRESS,
      `A member's URL at ${host} is not dialled, since its address is not public. ${this.options.remedy}`,
    );
  }
}

export const isForbidden = (error: unknown): boolean =>
  error instanceof BeaconError && error.code === FORBIDDEN_ADDRESS;
