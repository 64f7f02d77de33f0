/** The parts that commands share. */

import { Command, Option } from 'commander';
import { SCHEME_NAMES } from '../../beacon/base/schemes.js';
import { VARIABLE_PREFIX } from '../files/package.js';
import { parseAddress, parseContracts, parseFinalAfter, wholeNumber } from './values.js';

const DEFAULT_PERIOD_SECONDS = 3;

export function command(name: string, description: string, ...examples: string[]): Command {
  const lines = examples.map((example) => `  adkg-beacon ${name} ${example}`.trimEnd());
  return new Command(name)
    .description(description)
    .addHelpText('after', `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}`);
}

/** `--password-file` can also come from `ADKG_BEACON_PASSWORD_FILE`, and so on. */
export function option(flags: string, description: string): Option {
  const created = new Option(flags, description);
  return created.env(VARIABLE_PREFIX + created.name().toUpperCase().replaceAll('-', '_'));
}

export function required(flags: string, description: string): Option {
  return option(flags, `${description} (required)`).makeOptionMandatory();
}

/** Commander counts any variable that exists, so `ADKG_BEACON_REPAIR=false` would repair. */
export function dropUnsetVariables({ options }: Command): void {
  for (const { envVar, required: takesValue } of options) {
    const unset = takesValue ? /^$/ : /^(|0|false|no|off)$/i;
    if (envVar && unset.test(process.env[envVar] ?? '')) delete process.env[envVar];
  }
}

export const fixedSourcesOption = () =>
  option('--fixed-sources', "use only these URLs, and not the present members' APIs too");

export const contractOption = () =>
  option(
    '--contract <name=address@chain>',
    'a contract for the status page to show, with its chain id; may be repeated',
  ).argParser(parseContracts);

export const jsonOption = () => option('--json', 'print the result as JSON');

export const passwordFileOption = () =>
  option('--password-file <file>', "holds the keystore's password; without it, a terminal is asked");

export const ethPasswordFileOption = () =>
  option('--eth-password-file <file>', 'holds the password, if the Ethereum key is a JSON keystore');

/** A variable can be given only once, so it may list URLs too. */
export const addUrls = (text: string, earlier: string[] = []) => [
  ...earlier,
  ...text.split(/[\s,]+(?=https?:\/\/)/i),
];

export const rpcUrlOption = (description: string) =>
  option(
    '--rpc-url <url>',
    `${description}; repeat it to add spares; if a URL holds a secret, use the variable`,
  ).argParser(addUrls);

export const signBlocksOption = () =>
  option(
    '--sign-blocks <url>',
    "an Ethereum node whose chain's blocks to sign; repeat it for each chain; if a URL holds a secret, use the variable",
  ).argParser(addUrls);

export const finalAfterOption = () =>
  option(
    '--final-after <blocks>',
    'the depth at which a block is final, if the node names no finalized block; with several URLs, CHAIN_ID=BLOCKS',
  ).argParser(parseFinalAfter);

export const schemeOption = () =>
  option('--scheme <scheme>', 'bls if contracts or drand clients must verify rounds')
    .choices(SCHEME_NAMES)
    .default('vuf');

export const electionOption = (more = '') =>
  option(
    '--election <election>',
    `light makes the key at a fraction of the cost (default: light for bls, paper for vuf${more})`,
  ).choices(['paper', 'light']);

export const periodOption = () =>
  option('--period <seconds>', 'time between rounds')
    .argParser(wholeNumber(1))
    .default(DEFAULT_PERIOD_SECONDS);

export const listenOption = () =>
  option(
    '--listen <host:port>',
    "where peers connect (default: the port of this validator's ws:// URL)",
  ).argParser(parseAddress);

export const apiOption = () =>
  option('--api <host:port>', 'where to serve the HTTP API')
    .argParser(parseAddress)
    .default({ host: '127.0.0.1', port: 8080 }, '127.0.0.1:8080');

export const trustProxyOption = () =>
  option(
    '--trust-proxy <addresses>',
    'proxies whose X-Forwarded-For counts: addresses or CIDRs, with commas',
  ).default('loopback');

export const privatePeersOption = () =>
  option(
    '--private-peers <addresses>',
    "private addresses at which a roster's members may be dialled: addresses or CIDRs, with commas, or none",
  );

export const logLevelOption = () =>
  option('--log-level <level>', 'the least that is logged')
    .choices(['trace', 'debug', 'info', 'warn', 'error', 'silent'])
    .default('info');

export const logFormatOption = () =>
  option('--log-format <format>', 'auto is pretty on a terminal, and json elsewhere')
    .choices(['auto', 'pretty', 'json'])
    .default('auto');

/**
 * Refuses the first of these flags that was typed. Variables pass, since one environment may serve
 * several commands. `reason` reads on from the flag.
 */
export function refuseFlags(chosen: Command, flags: readonly string[], reason: string): void {
  const typed = chosen.options.find(
    (each) => flags.includes(each.long ?? '') && wasTyped(chosen, each.attributeName()),
  );
  if (typed) chosen.error(`error: ${typed.long} ${reason}`);
}

export function wasTyped(chosen: Command, attribute: string): boolean {
  return chosen.getOptionValueSource(attribute) === 'cli';
}

/** For an option that only one form of a command needs. */
export function missingOption(chosen: Command, flags: string, why = ''): never {
  return chosen.error(`error: required option '${flags}' not specified${why && `: ${why}`}`);
}
