import { invalidFile } from './errors.js';
import { readSecretFile } from './text.js';

const WHAT = 'password file';

/** The file's one line. Spaces count as part of the password; line ends and blank lines do not. */
export async function readPasswordFile(path: string): Promise<string> {
  const text = await readSecretFile(path, WHAT);
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  if (lines.length > 1) {
    throw invalidFile(WHAT, path, `has ${lines.length} lines. Keep only the one with the password`);
  }
  return lines[0] ?? '';
}

/** What to tell someone whose password was refused. */
export function passwordRemedy(password: string): string {
  if (password === '') return 'The password given is empty.';
  if (password !== password.trim()) return 'The password given begins or ends with a space, which counts.';
  return 'Give the password that it was made with.';
}
