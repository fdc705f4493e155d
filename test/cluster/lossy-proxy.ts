import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

const produceApiKey = 0;

/**
 * What befalls a produce. With "reply" the broker appends it, and the connection breaks in place of the answer. With
 * "request" the broker never sees it. With "late" the connection breaks, and the broker gets it after the next one.
 */
export type Loss = "reply" | "request" | "late";

/** A TCP proxy on loopback in front of a broker, which loses the produces that it is told to. */
export async function startLossyProxy(brokerPort: number) {
  const sockets = new Set<Socket>();
  const planned: Loss[] = [];
  const late: (() => void)[] = [];

  const server = createServer((client) => {
    const broker = connect(brokerPort, "127.0.0.1");
    let isHolding = false;
    /** The request whose answer is to be lost. */
    let doomed: number | undefined;
    const produces = new Set<number>();
    for (const socket of [client, broker]) {
      sockets.add(socket.setNoDelay(true).on("error", () => {}));
      socket.on("close", () => sockets.delete(socket));
    }
    client.on("close", () => isHolding || broker.destroy());
    broker.on("close", () => client.destroy());

    onFrames(client, (frame) => {
      if (frame.readInt16BE(4) !== produceApiKey) return broker.write(frame);
      const loss = doomed === undefined ? planned.shift() : undefined;
      if (loss === "request" || loss === "late") {
        isHolding = loss === "late";
        if (isHolding) late.push(() => broker.write(frame));
        return client.destroy();
      }
      produces.add(frame.readInt32BE(8));
      if (loss === "reply") doomed = frame.readInt32BE(8);
      broker.write(frame);
    });
    onFrames(broker, (frame) => {
      const correlationId = frame.readInt32BE(4);
      if (correlationId === doomed) return client.destroy();
      client.write(frame);
      if (produces.delete(correlationId)) late.shift()?.();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    lose: (loss: Loss) => planned.push(loss),
    /** Whether every planned loss has happened. */
    isDone: () => planned.length === 0 && late.length === 0,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
}

function onFrames(socket: Socket, onFrame: (frame: Buffer) => void) {
  let rest = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (!socket.destroyed && rest.length >= 4 && rest.length >= 4 + rest.readInt32BE()) {
      const frame = rest.subarray(0, 4 + rest.readInt32BE());
      rest = rest.subarray(frame.length);
      onFrame(frame);
    }
  });
}
