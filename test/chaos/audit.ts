export interface Books {
  /** Every order that was placed. `status` is null if the platform does not know it. */
  orders: { id: string; totalCents: number; status: string | null; reason?: string; hasEnded: boolean }[];
  /** The payment provider's own ledger. */
  charges: { orderId: string; amountCents: number; status: string }[];
  refunds: { orderId: string; amountCents: number }[];
  /** For each product whose stock is counted. */
  stock: { product: string; before: number; pickedUp: number; after: number }[];
  /** Each job, with the places in its driver's history where it began and ended. */
  jobs: { orderId: string; driverId: string; from: number; until: number }[];
}

const sumCents = (entries: { amountCents: number }[]): number =>
  entries.reduce((sum, { amountCents }) => sum + amountCents, 0);

/** One sentence for each thing that is wrong. */
export function findFaults(books: Books): string[] {
  return [...moneyFaults(books), ...stockFaults(books), ...driverFaults(books)];
}

function* moneyFaults({ orders, charges, refunds }: Books): Iterable<string> {
  const approved = charges.filter(({ status }) => status === "approved");
  for (const { id, totalCents, status, hasEnded } of orders) {
    const taken = approved.filter(({ orderId }) => orderId === id);
    const takenCents = sumCents(taken);
    const returnedCents = sumCents(refunds.filter(({ orderId }) => orderId === id));
    const money = `charged ${takenCents} and refunded ${returnedCents} cents`;
    if (status === null) yield `${id} was lost`;
    else if (!hasEnded) yield `${id} is still ${status}`;
    else if (taken.length > 1) yield `${id} was charged ${taken.length} times`;
    else if (status !== "DELIVERED") {
      if (takenCents !== returnedCents) yield `${id} ended as ${status}, but was ${money}`;
    } else if (takenCents !== totalCents || returnedCents > 0) {
      yield `${id} was delivered for ${totalCents} cents, but was ${money}`;
    }
  }
  const placed = new Set(orders.map(({ id }) => id));
  for (const id of new Set([...approved, ...refunds].map(({ orderId }) => orderId))) {
    if (!placed.has(id)) yield `${id} is in the ledger, but was never placed`;
  }
}

function* stockFaults({ stock }: Books): Iterable<string> {
  for (const { product, before, pickedUp, after } of stock) {
    if (after < 0 || before - pickedUp !== after) {
      yield `${product} had ${before} in stock and ${pickedUp} picked up, but has ${after} left`;
    }
  }
}

function* driverFaults({ jobs }: Books): Iterable<string> {
  const latest = new Map<string, Books["jobs"][number]>();
  for (const job of jobs.toSorted((one, other) => one.from - other.from)) {
    const earlier = latest.get(job.driverId);
    if (earlier && job.from < earlier.until) yield `${job.driverId} held ${earlier.orderId} and ${job.orderId} at once`;
    if (!earlier || job.until > earlier.until) latest.set(job.driverId, job);
  }
  for (const job of latest.values()) if (job.until === Infinity) yield `${job.driverId} still holds ${job.orderId}`;
}

export function formatAudit({ orders, charges, refunds, stock, jobs }: Books, faults: string[]): string {
  const approved = charges.filter(({ status }) => status === "approved");
  const delivered = orders.filter(({ status }) => status === "DELIVERED");
  const statuses = orders.map(({ status, reason }) => [status ?? "unknown", reason].filter(Boolean).join(": "));
  const rows = [
    ["Orders", orders.length],
    ...[...new Set(statuses)].sort().map((one) => [`  ${one}`, statuses.filter((other) => other === one).length]),
    ["Charges", `${approved.length}, ${sumCents(approved)} cents (and ${charges.length - approved.length} declined)`],
    ["Refunds", `${refunds.length}, ${sumCents(refunds)} cents`],
    ["Net in the ledger", `${sumCents(approved) - sumCents(refunds)} cents`],
    ["Value delivered", `${delivered.reduce((sum, { totalCents }) => sum + totalCents, 0)} cents`],
    ["Stock checked", `${stock.length} products`],
    ["Jobs checked", `${jobs.length}, of ${new Set(jobs.map(({ driverId }) => driverId)).size} drivers`],
    ["Faults", faults.length],
  ];
  return [
    ...rows.map(([name, value]) => `${`${name}`.padEnd(34)}${value}`),
    ...faults.map((fault) => `  ${fault}`),
  ].join("\n");
}
