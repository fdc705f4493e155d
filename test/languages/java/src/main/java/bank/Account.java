package bank;

import dev.restate.sdk.ObjectContext;
import dev.restate.sdk.SharedObjectContext;
import dev.restate.sdk.annotation.Handler;
import dev.restate.sdk.annotation.Shared;
import dev.restate.sdk.annotation.VirtualObject;
import dev.restate.sdk.common.StateKey;
import dev.restate.sdk.common.TerminalException;
import java.util.List;

@VirtualObject
public class Account {
  private static final StateKey<Integer> BALANCE = StateKey.of("balance", Integer.class);

  @Handler
  public int deposit(ObjectContext ctx, int amount) {
    int total = ctx.get(BALANCE).orElse(0) + amount;
    ctx.set(BALANCE, total);
    return total;
  }

  @Handler
  public int withdraw(ObjectContext ctx, int amount) {
    int left = ctx.get(BALANCE).orElse(0) - amount;
    if (left < 0) throw new TerminalException(402, "not enough funds");
    ctx.set(BALANCE, left);
    return left;
  }

  @Handler
  public List<String> close(ObjectContext ctx) {
    var names = List.copyOf(ctx.stateKeys());
    ctx.clearAll();
    return names;
  }

  @Shared
  public int balance(SharedObjectContext ctx) {
    return ctx.get(BALANCE).orElse(0);
  }
}
