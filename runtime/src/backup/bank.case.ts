import { expect, vi } from "vitest";

export async function post(url, body, headers = {}) {
  const init =
    body === undefined
      ? { headers }
      : { body: JSON.stringify(body), headers: { "content-type": "application/json", ...headers } };
  const response = await fetch(url, { method: "POST", ...init });
  const text = await response.text();
  if (!response.ok) throw new Error(`${response.status} ${text}`);
  return text ? JSON.parse(text) : undefined;
}

const once = { "idempotency-key": "once" };
const patience = { timeout: 40_000, interval: 20 };

/** Leaves work of every kind unfinished, and gives the function that shows it going on in another server. */
export async function leaveWork({ ingressUrl: url }, prefix = "bank") {
  expect(await post(`${url}/account/repeat/add`, 5, once)).toBe(5);
  await post(`${url}/account/held/hold/send`);
  await post(`${url}/account/held/add/send`, 1);
  await post(`${url}/account/sleeper/nap/send`);
  for (const topic of ["deposits", "bonuses"]) await post(`${url}/restate/topics/${prefix}-${topic}/${topic}`, 7);
  const awakeableId = (await vi.waitUntil(() => post(`${url}/account/held-id/total`), patience)).slice(1);

  return async ({ ingressUrl: url }) => {
    const total = (key) => expect.poll(() => post(`${url}/account/${key}/total`), patience);
    for (const topic of ["bonuses", "deposits"]) await post(`${url}/restate/topics/${prefix}-${topic}/${topic}`, 10);
    expect(await post(`${url}/account/repeat/add`, 5, once)).toBe(5);
    await total("repeat").toBe(5);
    await total("held").toBe(0);
    await post(`${url}/restate/awakeables/${awakeableId}/resolve`, 100);
    await total("held").toBe(101);
    for (const topic of ["deposits", "bonuses"]) await total(topic).toBe(17);
  };
}

export async function sleepsOf({ gateway }) {
  const keys = [];
  for (let partition = 0; partition < gateway.partitionCount; partition++) {
    for await (const page of gateway.tables.scan(partition, "timers")) {
      for (const [key, timer] of page) if (timer.type === "sleep") keys.push(key);
    }
  }
  return keys;
}
