package bank;

import dev.restate.sdk.Context;
import dev.restate.sdk.annotation.Handler;
import dev.restate.sdk.annotation.Service;
import dev.restate.sdk.common.TerminalException;

@Service
public class Teller {
  @Handler
  public String greet(Context ctx, String name) {
    return "Hello, " + TypeScript.call(ctx, "shout", name);
  }

  @Handler
  public String overdraw(Context ctx, String key) {
    try {
      AccountClient.fromContext(ctx, key).withdraw(1000).await();
      return "paid";
    } catch (TerminalException error) {
      return error.getCode() + " " + error.getMessage();
    }
  }

  @Handler
  public String hold(Context ctx, String key) {
    try {
      return TypeScript.awaitAnswer(ctx, key);
    } catch (TerminalException error) {
      AccountClient.fromContext(ctx, key).deposit(1).await();
      throw error;
    }
  }
}
