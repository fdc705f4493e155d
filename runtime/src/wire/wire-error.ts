/** Bytes that are not the service protocol, or a message that the agreed version cannot carry. */
export class WireError extends Error {
  override readonly name = "WireError";
}
