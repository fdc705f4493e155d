package bank;

import dev.restate.sdk.SharedWorkflowContext;
import dev.restate.sdk.WorkflowContext;
import dev.restate.sdk.annotation.Shared;
import dev.restate.sdk.annotation.Workflow;
import dev.restate.sdk.common.DurablePromiseKey;
import dev.restate.sdk.common.StateKey;
import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.time.Duration;

@Workflow
public class Order {
  private static final StateKey<String> STATUS = StateKey.of("status", String.class);
  private static final DurablePromiseKey<String> APPROVAL = DurablePromiseKey.of("approval", String.class);

  @Workflow
  public String run(WorkflowContext ctx, String bankUrl) {
    System.out.println("attempt " + ctx.key());
    String receipt = ctx.run("charge", String.class, () -> fetch(bankUrl + "/charge"));
    int total = AccountClient.fromContext(ctx, ctx.key()).deposit(5).await();
    ctx.sleep(Duration.ofMillis(100));
    String payout = ctx.run("pay out", String.class, () -> fetch(bankUrl + "/payout"));
    String courier = TypeScript.awaitAnswer(ctx, ctx.key());
    ctx.set(STATUS, "awaiting approval");
    String approver = ctx.promise(APPROVAL).future().await();
    return "%s %d %s %s %s".formatted(receipt, total, payout, courier, approver);
  }

  @Shared
  public String status(SharedWorkflowContext ctx) {
    return ctx.get(STATUS).orElse("new");
  }

  @Shared
  public void approve(SharedWorkflowContext ctx, String approver) {
    ctx.promiseHandle(APPROVAL).resolve(approver);
  }

  private static String fetch(String url) throws IOException {
    try (var body = URI.create(url).toURL().openStream()) {
      return new String(body.readAllBytes(), StandardCharsets.UTF_8);
    }
  }
}
