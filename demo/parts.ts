export interface Stoppable {
  stop(): Promise<void>;
}

type Keep = <Part extends Stoppable>(part: Part) => Part;

/** Gives what `start` gives, with a `stop` for the parts that it kept. If it fails, they are stopped at once. */
export async function startParts<Result>(start: (keep: Keep) => Promise<Result>): Promise<Result & Stoppable> {
  const parts: Stoppable[] = [];
  const keep: Keep = (part) => {
    parts.push(part);
    return part;
  };
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= stopInReverse(parts));
  try {
    return { ...(await start(keep)), stop };
  } catch (error) {
    // The reason for the failed start matters more than any trouble in cleaning up after it.
    await stop().catch(() => {});
    throw error;
  }
}

/** Stops every part, even if one of them fails to. */
async function stopInReverse(parts: Stoppable[]): Promise<void> {
  const errors: unknown[] = [];
  for (const part of parts.toReversed()) {
    try {
      await part.stop();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
