"""Runs episodes on both servers, and cuts one that they disagree on down to a few commands."""

import itertools

from differential import differences, freedoms
from differential.generator import draw_episode, to_command
from differential.wire import Tagged, Wire, elements, is_error, leaves

SETTINGS = {"enable_debug_command": "yes", "notify_keyspace_events": "EA", "hz": 500}
# Shoal's contents must be the same again after each of these.
RELOADS = {
    "the AOF's increment": [("DEBUG", "LOADAOF")],
    "an AOF of plain commands": [("BGREWRITEAOF",), ("DEBUG", "LOADAOF")],
    "the dump": [("DEBUG", "RELOAD")],
}
STORING = {"appendonly": "yes", "aof_use_rdb_preamble": "no", "save": ""}
DATABASES = (0, 1)
READERS = {
    b"string": "GET {}", b"list": "LRANGE {} 0 -1", b"hash": "HGETALL {}", b"set": "SMEMBERS {}",
    b"zset": "ZRANGE {} 0 -1 WITHSCORES", b"stream": "XINFO STREAM {} FULL COUNT 0",
}
QUEUED = Tagged(b"+", b"QUEUED")


def fits_in_transaction(command):
    """Whether Redis can be sent it as it is, with nothing before it."""
    name = command[0].upper()
    if name.endswith(b"RANK") and len(command) == 4:  # Redis 7.0 would not even queue it.
        return name == b"ZREMRANGEBYRANK"
    return not freedoms.probe_for(command) and b"*" not in command and name not in (
        b"XREADGROUP", b"XCLAIM", b"XAUTOCLAIM", b"EXEC", b"DISCARD", *differences.REFUSALS)


def agree(command, ours, theirs, probed, has_sorted):
    if ours == theirs:
        return True
    settled = freedoms.settle(command, differences.as_in_7_0(command, ours))
    has_scores = command[0].upper().lstrip(b"B").startswith(b"Z")
    return (differences.same(settled, freedoms.settle(command, theirs), has_scores)
            or freedoms.are_both_right(command, ours, theirs, probed)
            or differences.is_known(command, ours, theirs, has_sorted))


def for_redis(command, ours):
    """The command that makes the choices that Shoal made."""
    name = command[0].upper()
    if name == b"XADD" and isinstance(ours, bytes) and b"*" in command:
        return tuple(ours if word == b"*" else word for word in command)
    if differences.is_new_refusal(command, ours):
        return None
    return command


class Comparison:
    def __init__(self, shoal, redis, protocol):
        self.protocol = protocol
        self.wires = [Wire(shoal), Wire(redis)]
        self.listeners = [Wire(shoal), Wire(redis)]
        for listener in self.listeners:
            listener.run([("PSUBSCRIBE", "*")])
        self.succeeded: set[bytes] = set()
        self.silent_changes: set[tuple] = set()
        self.count = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for wire in self.wires + self.listeners:
            wire.close()

    def check(self, seed):
        settings, steps = draw_episode(seed, fits_in_transaction)
        self.count += sum(map(len, steps))
        if self.find_mismatch(settings, steps):
            steps = self.shorten(settings, steps)
            listed = "\n".join(repr(b" ".join(word[:24] for word in command))[1:]
                               for step in steps for command in step)
            raise AssertionError(f"SHOAL_SEED={seed}, RESP{self.protocol}, {settings}\n{listed}\n"
                                 f"{self.find_mismatch(settings, steps)}")

    def shorten(self, settings, steps):
        size = len(steps) // 2
        while size:
            for start in reversed(range(0, len(steps), size)):
                if self.find_mismatch(settings, rest := steps[:start] + steps[start + size:]):
                    steps = rest
            size //= 2
        return steps

    def find_mismatch(self, settings, steps):
        for wire in self.wires:
            wire.run([("RESET",), ("HELLO", self.protocol), ("FLUSHALL",),
                      *(("CONFIG", "SET", *pair) for pair in settings.items())])
        self.silent_changes.clear()
        mismatch = self.compare([command for step in steps for command in step])
        our_events, their_events = map(self.take_events, self.wires, self.listeners)
        if not mismatch and our_events != their_events:
            mismatch = f"Shoal published {our_events!r:.900}\nRedis published {their_events!r:.900}"
        return mismatch or self.compare(self.reading_of_everything()) or self.compare_reloaded()

    def compare_reloaded(self):
        for source, commands in RELOADS.items():
            replies = self.wires[0].run(commands)
            assert not any(map(is_error, replies)), replies
            mismatch = self.compare(self.reading_of_everything())
            for wire, listener in zip(self.wires, self.listeners):
                self.take_events(wire, listener)
            if mismatch:
                return f"After loading {source}: {mismatch}"
        return None

    def compare(self, commands):
        """Shoal goes first, since what Redis is sent can depend on its replies."""
        our_replies = self.wires[0].run(commands)
        plans = [self.plan(command, ours) for command, ours in zip(commands, our_replies)]
        their_replies = iter(self.wires[1].run([command for plan in plans for command in plan]))

        has_sorted = any(command[0].upper().startswith(b"SORT") for command in commands)
        queued: list[tuple] = []
        for command, ours, plan in zip(commands, our_replies, plans):
            answers = [next(their_replies) for _ in plan]
            if not plan:
                continue
            probed, theirs = answers[0], answers[-1]
            cases = [(command, ours, theirs, probed)]
            if command == (b"EXEC",) and len(elements(ours)) == len(elements(theirs)) > 0:
                cases = list(zip(queued, ours.value, theirs.value, itertools.repeat(None)))
            queued = [*queued, command] if ours == QUEUED else queued * (command != (b"MULTI",))
            for case in cases:
                if not agree(*case, has_sorted):
                    return "{!r:.300}\nShoal: {!r:.900}\nRedis: {!r:.900}".format(*case)
                self.silent_changes.add(differences.silent_change(*case[:2]))
                if not is_error(case[1]) and case[1] != QUEUED:
                    self.succeeded.update([case[0][0].lower(), b"|".join(case[0][:2]).lower()])
        return None

    @staticmethod
    def plan(command, ours):
        sent = for_redis(command, ours)
        if not sent:
            return []
        before = [*filter(None, [freedoms.probe_for(command)]),
                  *differences.preparations(command, ours)]
        taken = [leaf for leaf in leaves(ours) if isinstance(leaf, bytes)]
        if command[0].upper() == b"SPOP" and taken:
            return [*before, (b"SREM", command[1], *taken)]
        return [*before, sent]

    def take_events(self, wire, listener):
        wire.run([("PUBLISH", "end", "")])
        events = []
        while (event := elements(listener.read())[2:])[0] != b"end":
            database, name = event[0].removeprefix(b"__keyevent@").split(b"__:")
            if (name, event[1]) not in self.silent_changes:
                events.append((database, name.replace(b"spop", b"srem"), event[1]))
        return events

    def reading_of_everything(self):
        commands = []
        for database in DATABASES:
            commands += [to_command("SELECT", database), (b"KEYS", b"*")]
            keys = elements(self.wires[0].run(commands[-2:])[1])
            for key, kind in zip(keys, self.wires[0].run([("TYPE", key) for key in keys])):
                reader = tuple(key if word == b"{}" else word
                               for word in READERS[kind.value].encode().split())
                commands += [reader, (b"PEXPIRETIME", key)]
                if kind.value != b"zset":  # Its digest depends on how scores are printed.
                    commands.append((b"DEBUG", b"DIGEST-VALUE", key))
        return commands
