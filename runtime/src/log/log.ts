/**
 * A durable sequence of batches with one writer. A position is a number that grows with each batch, though not
 * always by one; 0 is the position of the empty log.
 */
export interface Log {
  /**
   * Becomes the log's writer, and passes each batch after `after` to `onBatch`, in order. All that it passes is
   * durable. It fails if the log no longer reaches back to `after`, or ends before it. After a failed append it
   * may be called again, and then tells whether that batch landed.
   */
  recover(after: number, onBatch: (batch: Uint8Array, position: number) => void | Promise<void>): Promise<void>;
  /**
   * Resolves with the batch's position once the batch is durable, whole. One append at a time: the caller gathers
   * the next batch meanwhile, which is the group commit. After a rejection the outcome is unknown, and the log
   * refuses appends until `recover` has run again.
   */
  append(batch: Uint8Array): Promise<number>;
  /** Allows the log to drop the batches up to and including `position`. */
  trim(position: number): Promise<void>;
  close(): Promise<void>;
}
