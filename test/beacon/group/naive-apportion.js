/** The rules of docs/formats/file-formats.md, a seat at a time, with no thought for speed. */
export function naiveApportion(given, { majority = false, whole } = {}) {
  const stakes = given.map(BigInt);
  const all = BigInt(whole ?? stakes.reduce((sum, stake) => sum + stake));
  const taken = [...stakes.keys()]
    .filter((one) => stakes[one] > 0n)
    .sort((one, other) =>
      stakes[one] === stakes[other] ? one - other : stakes[one] > stakes[other] ? -1 : 1,
    )
    .slice(0, 255);
  const suffices = (one) => one && one.least * 100n >= (majority ? 15n : 20n) * all;
  const totals = Array.from({ length: 256 }, (_, total) => total);
  const best = bestAmong(totals.slice(taken.length), stakes, taken, all, majority);
  if (suffices(best)) return best;
  const fewer = bestAmong(
    totals.slice(majority ? 5 : 4, taken.length).reverse(),
    stakes,
    taken,
    all,
    majority,
  );
  return suffices(fewer) ? fewer : best;
}

function bestAmong(totals, stakes, taken, all, majority) {
  let best;
  for (const total of totals) {
    const third = Math.floor((total - 1) / 3);
    const threshold = majority ? Math.floor(total / 2) + 1 : third + 1;
    const faulty = Math.min(third, Math.floor((total - threshold) / 2));
    for (const k of [2, 1]) {
      const seats = oneAtATime(stakes, taken, total, faulty, k);
      if (!seats || taken.some((one) => seats[one] === 0 && stakes[one] * 100n >= all)) continue;
      const least = leastAbove(faulty, stakes, seats);
      if (least * 100n >= (majority ? 22n : 30n) * all) return { seats, least, all };
      if (!best || least > best.least) best = { seats, least, all };
    }
  }
  return best;
}

function oneAtATime(stakes, taken, total, faulty, k) {
  const seats = stakes.map(() => 0);
  const beats = (one, other) =>
    stakes[one] * BigInt(k * seats[other] + 1) > stakes[other] * BigInt(k * seats[one] + 1);
  for (let given = 0; given < total; given++) {
    const open = taken.filter((one) => seats[one] < faulty);
    if (open.length === 0) return undefined;
    seats[open.reduce((leader, one) => (beats(one, leader) ? one : leader))]++;
  }
  return seats;
}

/** Keeps the cheapest coalition for each exact count of seats. */
function leastAbove(faulty, stakes, seats) {
  const cheapest = new Map([[0, 0n]]);
  for (const [one, stake] of stakes.entries()) {
    for (const [held, cost] of [...cheapest]) {
      const known = cheapest.get(held + seats[one]);
      if (known === undefined || cost + stake < known) cheapest.set(held + seats[one], cost + stake);
    }
  }
  const costs = [...cheapest].flatMap(([held, cost]) => (held > faulty ? cost : []));
  return costs.sort((one, other) => Number(one - other))[0];
}
