package bank;

import dev.restate.sdk.endpoint.Endpoint;
import dev.restate.sdk.http.vertx.RestateHttpServer;

/** The services that languages.test.ts expects, on Restate's Java SDK. The one argument is the port. */
public class Main {
  public static void main(String[] arguments) {
    var endpoint = Endpoint.bind(new Account()).bind(new Teller()).bind(new Order()).build();
    RestateHttpServer.fromEndpoint(endpoint)
        .listen(Integer.parseInt(arguments[0]), "127.0.0.1")
        .onSuccess(server -> System.out.println("listening " + server.actualPort()))
        .onFailure(
            error -> {
              error.printStackTrace();
              System.exit(1);
            });
  }
}
