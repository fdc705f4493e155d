package bank;

import dev.restate.common.Request;
import dev.restate.common.Target;
import dev.restate.sdk.Context;
import dev.restate.serde.TypeTag;

/** Calls the service that runs inside the runtime's process. */
final class TypeScript {
  private static final TypeTag<String> TEXT = TypeTag.of(String.class);

  static String call(Context ctx, String handler, String text) {
    return ctx.call(Request.of(Target.service("TypeScript", handler), TEXT, TEXT, text)).await();
  }

  static String awaitAnswer(Context ctx, String key) {
    var answer = ctx.awakeable(String.class);
    call(ctx, "publish", key + " " + answer.id());
    return answer.await();
  }
}
