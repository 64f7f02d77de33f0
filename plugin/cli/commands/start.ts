import type { Command } from 'commander';
import { BeaconError } from '../../../beacon/base/errors.js';
import type { NamedContract } from '../../node/contracts.js';
import type { BlockOptions, ChainOptions, ContractRoster } from '../../node/options.js';
import { MAX_THREADS } from '../../node/options.js';
import type { PeerGuardOptions } from '../../node/peer-guard.js';
import type { LogOptions } from '../../terminal/logger.js';
import { outliveHangUps, stopSignal, whenAborted } from '../../terminal/stop.js';
import {
  addUrls,
  apiOption,
  command,
  contractOption,
  ethPasswordFileOption,
  finalAfterOption,
  listenOption,
  logFormatOption,
  logLevelOption,
  option,
  passwordFileOption,
  privatePeersOption,
  required,
  rpcUrlOption,
  signBlocksOption,
  trustProxyOption,
} from '../options.js';
import { ethAccountOption, ethSignerOption, type PayingFlags, payingOf } from '../paying.js';
import { type Address, parseEthereumAddress, wholeNumber } from '../values.js';

interface Options extends LogOptions, BlockOptions, PayingFlags, PeerGuardOptions {
  dir: string;
  group?: string;
  roster?: string;
  beacon?: string[];
  rotateAfter?: number;
  passwordFile?: string;
  listen?: Address;
  contract?: NamedContract[];
  api: Address;
  trustProxy: string;
  rpcUrl?: string[];
  registry?: string;
  threads?: number;
}

function requireFlags(options: Options): void {
  const { group, roster, beacon, rotateAfter, rpcUrl, registry } = options;
  const account = options.ethKeyFile ?? options.ethSigner ?? options.ethAccount;
  // Beside --group, a beacon may come from a variable that is meant for another command.
  if (!roster && (rotateAfter || (beacon && !group)))
    throw new BeaconError('BAD_OPTION', `${rotateAfter ? '--rotate-after' : '--beacon'} needs --roster.`);
  if (!group && !beacon) {
    const other = roster ? ', or --beacon with the API of any node of the beacon' : '';
    throw new BeaconError('BAD_OPTION', `Give --group with the group file${other}.`);
  }
  const contract = roster ? { '--roster': roster } : { '--registry': registry };
  const flags = Object.entries({ '--rpc-url': rpcUrl, ...contract, '--eth-key-file': account });
  const missing = flags.filter(([, value]) => !value).map(([flag]) => flag);
  if (missing.length === 0 || missing.length === flags.length) return;
  const instead = account ? '' : ' --eth-signer with --eth-account can replace the key file.';
  throw new BeaconError(
    'INCOMPLETE_CHAIN_OPTIONS',
    roster
      ? `Following a roster takes --roster, --rpc-url and --eth-key-file together. Add ${missing.join(' and ')}.${instead}`
      : `Publishing the key takes --rpc-url, --registry and --eth-key-file together. Add ${missing.join(' and ')}, or give none.${instead}`,
  );
}

async function chainOptions(
  options: Options,
  chosen: Command,
): Promise<{ chain?: ChainOptions; roster?: ContractRoster }> {
  const { rpcUrl, registry, roster: address, beacon: beacons, rotateAfter } = options;
  if (!rpcUrl) return {};
  const payer = { rpcUrl, ...(await payingOf(chosen)) };
  return {
    ...(registry && { chain: { ...payer, registry } }),
    ...(address && { roster: { ...payer, address, beacons, rotateAfter } }),
  };
}

async function run(options: Options, chosen: Command): Promise<void> {
  // LevelDB makes its files with the process's mask.
  process.umask(0o077);
  const { createLogger } = await import('../../terminal/logger.js');
  const logger = await createLogger(options);
  outliveHangUps((line) => logger.info(line));
  const { requireKeystore } = await import('../../files/keystore.js');
  const { keystorePassword } = await import('../password.js');
  const { dir, group, listen, signBlocks, finalAfter, threads, privatePeers } = options;
  await requireKeystore(dir);
  requireFlags(options);
  const { chain, roster } = await chainOptions(options, chosen);
  const password = await keystorePassword(options);

  const stop = stopSignal((line) => logger.info(line));
  const { createValidator } = await import('../../validator/validator.js');
  const api = { ...options.api, trustProxy: options.trustProxy };
  const validator = createValidator({
    dir,
    group,
    password,
    listen,
    api,
    chain,
    roster,
    privatePeers,
    signBlocks,
    finalAfter,
    contracts: options.contract,
    threads,
    logger,
  });
  const failed = new Promise<never>((_, reject) => validator.on('error', reject));
  try {
    await Promise.race([validator.start().then(() => failed), failed, whenAborted(stop)]);
  } finally {
    await validator.stop();
  }
}

export const start = command(
  'start',
  'run a validator: the ceremony if it has no key yet, then the beacon',
  '--dir validator --group group.json --password-file password',
)
  .addOption(required('--dir <folder>', 'the folder with keystore.json; the database is its db'))
  .addOption(option('--group <file>', 'the group file; with a successor, it joins that committee'))
  .addOption(passwordFileOption())
  .addOption(listenOption())
  .addOption(apiOption())
  .addOption(trustProxyOption())
  .addOption(contractOption())
  .addOption(rpcUrlOption('an Ethereum node to publish the key and read the roster through'))
  .addOption(option('--registry <address>', 'the KeyRegistry contract').argParser(parseEthereumAddress))
  .addOption(option('--eth-key-file <file>', 'the key that pays: 64 hex digits, or a JSON keystore'))
  .addOption(ethPasswordFileOption())
  .addOption(ethSignerOption())
  .addOption(ethAccountOption())
  .addOption(
    option('--roster <address>', 'the Roster contract that chooses the committee').argParser(
      parseEthereumAddress,
    ),
  )
  .addOption(
    option(
      '--beacon <url>',
      'with --roster, in place of --group: the API of any node; may be repeated',
    ).argParser(addUrls),
  )
  .addOption(
    option('--rotate-after <seconds>', 'with --roster, how long keys serve; 30 days by default').argParser(
      wholeNumber(1),
    ),
  )
  .addOption(privatePeersOption())
  .addOption(signBlocksOption())
  .addOption(finalAfterOption())
  .addOption(
    option('--threads <count>', 'worker threads for curve arithmetic').argParser(wholeNumber(1, MAX_THREADS)),
  )
  .addOption(logLevelOption())
  .addOption(logFormatOption())
  .action(run);
