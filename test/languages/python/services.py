"""The services that languages.test.ts expects, on Restate's Python SDK. The one argument is the port."""

import asyncio
import json
import socket
import sys
from datetime import timedelta
from urllib.request import urlopen

import restate
from hypercorn.asyncio import serve
from hypercorn.config import Config

account = restate.VirtualObject("Account")
teller = restate.Service("Teller")
order = restate.Workflow("Order")


async def call_typescript(ctx: restate.Context, handler: str, text: str) -> str:
    return json.loads(await ctx.generic_call("TypeScript", handler, json.dumps(text).encode()))


def fetch(url: str) -> str:
    with urlopen(url) as response:
        return response.read().decode()


@account.handler()
async def deposit(ctx: restate.ObjectContext, amount: int) -> int:
    total = (await ctx.get("balance") or 0) + amount
    ctx.set("balance", total)
    return total


@account.handler()
async def withdraw(ctx: restate.ObjectContext, amount: int) -> int:
    left = (await ctx.get("balance") or 0) - amount
    if left < 0:
        raise restate.TerminalError("not enough funds", status_code=402)
    ctx.set("balance", left)
    return left


@account.handler()
async def close(ctx: restate.ObjectContext) -> list[str]:
    names = await ctx.state_keys()
    ctx.clear_all()
    return names


@account.handler(kind="shared")
async def balance(ctx: restate.ObjectSharedContext) -> int:
    return await ctx.get("balance") or 0


@teller.handler()
async def greet(ctx: restate.Context, name: str) -> str:
    return "Hello, " + await call_typescript(ctx, "shout", name)


@teller.handler()
async def overdraw(ctx: restate.Context, key: str) -> str:
    try:
        await ctx.object_call(withdraw, key, 1000)
    except restate.TerminalError as error:
        return f"{error.status_code} {error.message}"
    return "paid"


@teller.handler()
async def hold(ctx: restate.Context, key: str) -> str:
    awakeable_id, answer = ctx.awakeable(type_hint=str)
    try:
        await call_typescript(ctx, "publish", f"{key} {awakeable_id}")
        return await answer
    except restate.TerminalError:
        await ctx.object_call(deposit, key, 1)
        raise


@order.main()
async def run(ctx: restate.WorkflowContext, bank_url: str) -> str:
    print("attempt", ctx.key(), flush=True)
    receipt = await ctx.run_typed("charge", fetch, url=bank_url + "/charge")
    total = await ctx.object_call(deposit, ctx.key(), 5)
    await ctx.sleep(timedelta(milliseconds=100))
    payout = await ctx.run_typed("pay out", fetch, url=bank_url + "/payout")
    awakeable_id, answer = ctx.awakeable(type_hint=str)
    await call_typescript(ctx, "publish", f"{ctx.key()} {awakeable_id}")
    courier = await answer
    ctx.set("status", "awaiting approval")
    approver = await ctx.promise("approval", type_hint=str).value()
    return f"{receipt} {total} {payout} {courier} {approver}"


@order.handler()
async def status(ctx: restate.WorkflowSharedContext) -> str:
    return await ctx.get("status") or "new"


@order.handler()
async def approve(ctx: restate.WorkflowSharedContext, approver: str) -> None:
    await ctx.promise("approval", type_hint=str).resolve(approver)


listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
print("listening", listener.getsockname()[1], flush=True)
config = Config()
config.bind = [f"fd://{listener.detach()}"]
asyncio.run(serve(restate.app([account, teller, order]), config))
