// The services that languages.test.ts expects, on Restate's Go SDK. The one argument is the port.
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	restate "github.com/restatedev/sdk-go"
	"github.com/restatedev/sdk-go/server"
)

func callTypeScript(ctx restate.Context, handler, text string) (string, error) {
	return restate.Service[string](ctx, "TypeScript", handler).Request(text)
}

func fetch(url string) func(restate.RunContext) (string, error) {
	return func(restate.RunContext) (string, error) {
		response, err := http.Get(url)
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return "", errors.New(response.Status)
		}
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}
}

func deposit(ctx restate.ObjectContext, amount int) (int, error) {
	held, err := restate.Get[int](ctx, "balance")
	if err != nil {
		return 0, err
	}
	restate.Set(ctx, "balance", held+amount)
	return held + amount, nil
}

func withdraw(ctx restate.ObjectContext, amount int) (int, error) {
	held, err := restate.Get[int](ctx, "balance")
	if err != nil {
		return 0, err
	}
	if held < amount {
		return 0, restate.ToTerminalError(errors.New("not enough funds"), restate.WithErrorCode(402))
	}
	restate.Set(ctx, "balance", held-amount)
	return held - amount, nil
}

func closeAccount(ctx restate.ObjectContext, _ restate.Void) ([]string, error) {
	names, err := restate.Keys(ctx)
	if err != nil {
		return nil, err
	}
	restate.ClearAll(ctx)
	return names, nil
}

func balance(ctx restate.ObjectSharedContext, _ restate.Void) (int, error) {
	return restate.Get[int](ctx, "balance")
}

func greet(ctx restate.Context, name string) (string, error) {
	loud, err := callTypeScript(ctx, "shout", name)
	return "Hello, " + loud, err
}

func overdraw(ctx restate.Context, key string) (string, error) {
	if _, err := restate.Object[int](ctx, "Account", key, "withdraw").Request(1000); err != nil {
		return fmt.Sprintf("%d %s", err.Code(), err.Message()), nil
	}
	return "paid", nil
}

func awaitAnswer(ctx restate.Context, key string) (string, error) {
	answer := restate.Awakeable[string](ctx)
	if _, err := callTypeScript(ctx, "publish", key+" "+answer.Id()); err != nil {
		return "", err
	}
	return answer.Result()
}

func hold(ctx restate.Context, key string) (string, error) {
	answer, err := awaitAnswer(ctx, key)
	if err != nil {
		if _, refundErr := restate.Object[int](ctx, "Account", key, "deposit").Request(1); refundErr != nil {
			return "", refundErr
		}
	}
	return answer, err
}

func run(ctx restate.WorkflowContext, bankURL string) (string, error) {
	key := restate.Key(ctx)
	fmt.Println("attempt", key)
	receipt, err := restate.Run(ctx, fetch(bankURL+"/charge"), restate.WithName("charge"))
	if err != nil {
		return "", err
	}
	total, err := restate.Object[int](ctx, "Account", key, "deposit").Request(5)
	if err != nil {
		return "", err
	}
	if err := restate.Sleep(ctx, 100*time.Millisecond); err != nil {
		return "", err
	}
	payout, err := restate.Run(ctx, fetch(bankURL+"/payout"), restate.WithName("pay out"))
	if err != nil {
		return "", err
	}
	courier, answerErr := awaitAnswer(ctx, key)
	if answerErr != nil {
		return "", answerErr
	}
	restate.Set(ctx, "status", "awaiting approval")
	approver, err := restate.Promise[string](ctx, "approval").Result()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%s %d %s %s %s", receipt, total, payout, courier, approver), nil
}

func status(ctx restate.WorkflowSharedContext, _ restate.Void) (string, error) {
	text, err := restate.Get[string](ctx, "status")
	if text == "" {
		text = "new"
	}
	return text, err
}

func approve(ctx restate.WorkflowSharedContext, approver string) (restate.Void, error) {
	return restate.Void{}, restate.Promise[string](ctx, "approval").Resolve(approver)
}

func main() {
	handler, err := server.NewRestate().
		Bind(restate.NewObject("Account").
			Handler("deposit", restate.NewObjectHandler(deposit)).
			Handler("withdraw", restate.NewObjectHandler(withdraw)).
			Handler("close", restate.NewObjectHandler(closeAccount)).
			Handler("balance", restate.NewObjectSharedHandler(balance))).
		Bind(restate.NewService("Teller").
			Handler("greet", restate.NewServiceHandler(greet)).
			Handler("overdraw", restate.NewServiceHandler(overdraw)).
			Handler("hold", restate.NewServiceHandler(hold))).
		Bind(restate.NewWorkflow("Order").
			Handler("run", restate.NewWorkflowHandler(run)).
			Handler("status", restate.NewWorkflowSharedHandler(status)).
			Handler("approve", restate.NewWorkflowSharedHandler(approve))).
		Handler()
	if err != nil {
		log.Fatal(err)
	}
	// The SDK's own Start does not tell which port the system picked.
	listener, err := net.Listen("tcp", "127.0.0.1:"+os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening", listener.Addr().(*net.TCPAddr).Port)
	var protocols http.Protocols
	protocols.SetUnencryptedHTTP2(true)
	log.Fatal((&http.Server{Handler: handler, Protocols: &protocols}).Serve(listener))
}
