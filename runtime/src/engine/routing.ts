/**
 * A key hashes to a slot, and a slot belongs to a partition. An invocation id is `inv_1`, eight digits of time,
 * three of slot and twenty-two that make it unique, all in base 62. So an id routes without a look-up.
 */

/** In ASCII order, so that ids sort by time. */
export const base62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export const slotCount = 62 ** 3;

export const slotOffset = 13;

/** FNV-1a over UTF-16 code units, then MurmurHash3's final mix. Stored data depends on it: it must never change. */
export function slotOfKey(key: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < key.length; index++) hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % slotCount;
}

/** All that is in one scope lives in one partition. */
export function slotOfObject({ key, scope }: { readonly key: string; readonly scope?: string }): number {
  return slotOfKey(scope ?? key);
}

export function slotOfId(id: string): number {
  let slot = 0;
  for (let index = slotOffset; index < slotOffset + 3; index++) {
    const code = id.charCodeAt(index);
    slot = slot * 62 + code - (code >= 97 ? 61 : code >= 65 ? 55 : 48);
  }
  return slot;
}

export function isInvocationId(text: string): boolean {
  return /^inv_1[0-9A-Za-z]{33}$/.test(text);
}
