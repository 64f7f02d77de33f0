import { count, listed } from '../report.js';

/** From so many runs on, it is no chance if none reaches one of the paths. */
const ENOUGH_RUNS = 200;
const RARE_PATHS = [
  ...['movedMidway', 'noCommittee', 'copiedBefore', 'copiedAfter', 'checkpointUndone', 'crash', 'stalled'],
  ...['laterAttemptWon', 'earlierAttemptWon', 'calledOff', 'frozenAfterSwitch', 'advance'],
  ...['skipped', 'doubted', 'candidateSeated', 'rotatedInOffice', 'backWithNextKeys', 'backWithHeldKeys'],
  ...['outlived', 'staleCall', 'freshKeysUnseen'],
];

/** Of the rosters that kept every property. */
export class RosterReport {
  runs = 0;
  #handovers = 0;
  #tallies = { faults: new Map(), reached: new Map() };

  add({ scenario, handovers, reached }) {
    this.runs++;
    this.#handovers += handovers;
    for (const fault of scenario.faults) count(this.#tallies.faults, fault);
    for (const path of reached) count(this.#tallies.reached, path);
  }

  text() {
    return [
      `\n${this.runs} chains that follow a roster, with ${this.#handovers} hand-overs`,
      `faults: ${listed(this.#tallies.faults)}`,
      `runs that reached: ${listed(this.#tallies.reached)}`,
    ].join('\n');
  }

  problems() {
    const missed = RARE_PATHS.filter((path) => this.runs >= ENOUGH_RUNS && !this.#tallies.reached.has(path));
    return missed.map((path) => `no roster reached ${path}`);
  }
}
