import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** The flags with which a validator publishes to the registry of `startChain`. Its key's file goes into `folder`. */
export async function publishingFlags({ rpcUrl, registry, privateKeys }, folder) {
  const keyFile = join(folder, 'ethereum.key');
  await writeFile(keyFile, privateKeys[1]);
  return ['--rpc-url', rpcUrl, '--registry', registry.target, '--eth-key-file', keyFile];
}
