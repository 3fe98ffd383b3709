"""Makes docs/commands.md from what a node says of its commands."""

import tempfile

from support.servers import BIN, ROOT, Server

PATH = ROOT / "docs/commands.md"
TITLES = {
    "generic": "Keys", "string": "Strings", "bitmap": "Bitmaps", "hyperloglog": "HyperLogLogs",
    "list": "Lists", "hash": "Hashes", "set": "Sets", "sorted-set": "Sorted sets", "geo": "Places",
    "stream": "Streams", "transactions": "Transactions", "pubsub": "Pub/sub",
    "scripting": "Scripts", "connection": "Connections", "server": "Server", "cluster": "Cluster",
}
HEADER = """# Commands

Made from the command table by `tests/run reference`. `[a]` is optional, and `<a | b>` is a choice.
[Compatibility](compatibility.md) lists what differs from Redis.
"""


def syntax_of(argument):
    flags = argument.get("flags", [])
    kind, token = argument["type"], argument.get("token", "")
    parts = [syntax_of(part) for part in argument.get("arguments", [])]
    body = {"oneof": " | ".join(parts), "block": " ".join(parts), "pure-token": ""}.get(
        kind, argument["name"])
    if kind == "oneof" and (token or flags != ["optional"]):
        body = f"<{body}>"
    text = f"{token} {body}".strip()
    if "multiple" in flags:
        text += f" [{text if 'multiple_token' in flags else body} ...]"
    return f"[{text}]" if "optional" in flags else text


def render(node):
    docs = node.connect().pipeline([("HELLO", 3), ("COMMAND", "DOCS")])[1]
    rows: dict[str, list[str]] = {group: [] for group in TITLES}
    for top_name, top in sorted(docs.items()):
        for name, command in sorted(top.get("subcommands", {top_name: top}).items()):
            if name.endswith("|help"):
                continue
            usage = " ".join([name.upper().replace("|", " "),
                              *map(syntax_of, command.get("arguments", []))])
            rows[command["group"]].append(f"- `{usage}`\\\n  {command['summary']}\n")
    return HEADER + "".join(f"\n## {TITLES[group]}\n\n{''.join(rows[group])}" for group in TITLES)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        server = Server(BIN / "shoal-node", folder).start()
        try:
            PATH.write_text(render(server))
        finally:
            server.kill()
