import { z } from "zod";
import { TEST_CARDS } from "../services/shared/order.ts";
import { type Address, idempotencyToken, orderFilter, type Simulator, serve } from "./http-server.ts";
import { RecordBook } from "./record-book.ts";

const chargeSchema = z.object({ orderId: z.string(), amountCents: z.int().nonnegative(), paymentMethod: z.string() });

type Decision = { status: "approved" } | { status: "declined"; reason: string };
type Charge = z.infer<typeof chargeSchema> & Decision & { token: string; atMs: number };

/** `POST /charges` charges once per `idempotency-key`. `GET /charges[?orderId=]` reads the ledger. */
export async function startPaymentProvider(options: { folder: string; address?: Address }): Promise<Simulator> {
  const ledger = await RecordBook.open<Charge>(options.folder);
  return serve(
    (app) => {
      app.post("/charges", async (request, reply) => {
        const token = idempotencyToken(request);
        const wanted = chargeSchema.parse(request.body);
        const charge = { token, ...wanted, ...decide(wanted.paymentMethod), atMs: Date.now() };
        const { entry, isNew } = await ledger.addOnce(token, charge);

        if (chargeSchema.keyof().options.some((field) => entry[field] !== wanted[field])) {
          return reply.code(409).send({ message: "This idempotency-key was used for a different charge" });
        }
        // The worst case for a caller: the money is taken and no answer comes.
        if (isNew && entry.paymentMethod === TEST_CARDS.slow) return reply.hijack();
        return entry;
      });
      app.get("/charges", (request) => ledger.filter(orderFilter(request)));
    },
    () => ledger.close(),
    options.address,
  );
}

function decide(paymentMethod: string): Decision {
  if (paymentMethod === TEST_CARDS.approved || paymentMethod === TEST_CARDS.slow) return { status: "approved" };
  const reason = paymentMethod === TEST_CARDS.declined ? "The card was declined" : "The payment method is unknown";
  return { status: "declined", reason };
}
