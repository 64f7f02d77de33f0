import { type BlockOptions, MAX_THREADS } from '../../node/options.js';
import type { PeerGuardOptions } from '../../node/peer-guard.js';
import { stopSignal } from '../../terminal/stop.js';
import { note, noteChanges, printResult } from '../../terminal/text.js';
import {
  apiOption,
  command,
  finalAfterOption,
  jsonOption,
  listenOption,
  option,
  passwordFileOption,
  privatePeersOption,
  required,
  signBlocksOption,
} from '../options.js';
import { type Address, wholeNumber } from '../values.js';

interface Options extends BlockOptions, PeerGuardOptions {
  dir: string;
  group: string;
  passwordFile?: string;
  listen?: Address;
  api: Address;
  threads?: number;
  wait: number;
  json?: boolean;
}

async function run(options: Options): Promise<void> {
  const { requireKeystore } = await import('../../files/keystore.js');
  const { keystorePassword } = await import('../password.js');
  await requireKeystore(options.dir);
  const password = await keystorePassword(options);
  const { preflight } = await import('../../tools/preflight/preflight.js');
  const { preflightLines } = await import('../preflight-text.js');
  const progress = noteChanges();
  const report = await preflight({
    ...options,
    password,
    waitMs: options.wait * 1000,
    signal: stopSignal(note),
    onWaiting: (names) => progress(`Waiting for ${names.join(', ')}. Ctrl-C ends the wait.`),
  });
  printResult(options, report, preflightLines(report));
  if (!report.ok) process.exitCode = 1;
}

export const preflight = command(
  'preflight',
  'check this machine, and the way to each member of a group',
  '--dir validator --group group.json --wait 600',
)
  .addOption(required('--dir <folder>', "the validator's folder"))
  .addOption(required('--group <file>', 'the group file, or a successor'))
  .addOption(passwordFileOption())
  .addOption(
    option('--wait <seconds>', "how long to answer others' preflights, and to try failed members again")
      .argParser(wholeNumber(0))
      .default(0),
  )
  .addOption(listenOption())
  .addOption(privatePeersOption())
  .addOption(apiOption())
  .addOption(signBlocksOption())
  .addOption(finalAfterOption())
  .addOption(option('--threads <count>', 'as for start').argParser(wholeNumber(1, MAX_THREADS)))
  .addOption(jsonOption())
  .action(run);
