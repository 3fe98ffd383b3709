"""The same scripts must give the same replies in Shoal and in Redis."""

import random

import pytest

from differential.wire import Wire
from support.servers import ROOT

SCRIPTS = ROOT / "tests/differential/scripts"


def lines_of(name):
    return (SCRIPTS / name).read_bytes().splitlines()[1:]


@pytest.fixture
def compare(node, start_redis):
    """Each step is a list of commands, of which the last one's reply is compared."""
    wires = [Wire(node), Wire(start_redis())]

    def compare_steps(protocol, steps):
        for wire in wires:
            wire.run([("HELLO", protocol)])
        replies = [(step[-1], *(wire.run(step)[-1] for wire in wires)) for step in steps]
        differences = [reply for reply in replies if reply[1] != reply[2]]
        assert replies and not differences, "\n".join(map(repr, differences[:10]))

    yield compare_steps
    for wire in wires:
        wire.close()


@pytest.mark.parametrize("name", sorted(path.name for path in SCRIPTS.glob("*.lua")))
def test_scripts(compare, name):
    for protocol in (2, 3):
        compare(protocol, [[("FLUSHALL",), ("EVAL", line, 0)] for line in lines_of(name)])


@pytest.mark.parametrize("protocol", [2, 3])
def test_commands(node, start_redis, protocol):
    connections = [node.connect(), start_redis().connect()]
    differences = []
    for connection in connections:
        connection("HELLO", protocol)
    for line in lines_of("commands.txt"):
        for connection in connections:
            connection.send(line + b"\r\n")
            connection.read()
        if connections[0].raw != connections[1].raw:
            differences.append((line, *(connection.raw for connection in connections)))
    assert not differences


# It spells a value out, in an order that does not depend on the interpreter.
SPELL = """
local function spell(value)
  if type(value) == 'number' then return value ~= value and 'nan' or ('%.17g'):format(value) end
  if type(value) == 'userdata' then return 'null' end
  if type(value) ~= 'table' then return type(value) .. ':' .. tostring(value) end
  local parts = {}
  for key, part in pairs(value) do parts[#parts + 1] = spell(key) .. '=' .. spell(part) end
  table.sort(parts)
  return '{' .. table.concat(parts, ',') .. '}'
end
"""
JSON_PIECES = ["[", "]", "[", "]", "{", "}", ",", ",", ":", '"a"', '{"b":', '"\\u00e9\\n"', '"',
               "\\", "1", "-", "0", ".5", "e3", "null", "true", "0x1", "nan",
               '"\\ud83d\\ude00"', " "]
MARKERS = b"\x00\x01\x02\x7f\x81\x82\x91\x92\x90\xa1\xa2\xc0\xc2\xc3\xca\xcb\xcc\xcd\xce\xcf\xd0" \
          b"\xd1\xd2\xd3\xd9\xda\xdc\xde\xff"
FIELDS = [*"bBhHlLTiIfdxs<> ", "i3", "I5", "c2", "c0", "!", "!2"]


def test_random_input_to_the_decoders(compare):
    rng = random.Random(1)

    def step(call, *arguments):
        return [("EVAL", SPELL + f"return spell({{pcall(function() return {{{call}}} end)}})", 0,
                 *arguments)]

    def some(pieces, most):
        return rng.choices(pieces, k=rng.randint(1, most))

    compare(2, [made for _ in range(1500) for made in (
        step("cjson.decode(ARGV[1])", "".join(some(JSON_PIECES, 6))),
        step("cmsgpack.unpack(ARGV[1])", bytes(some(MARKERS, 10))),
        step("struct.unpack(ARGV[1], ARGV[2])", "".join(some(FIELDS, 4)), bytes(some(MARKERS, 30))),
        step("cjson.encode(ARGV[1] + 0), cmsgpack.pack(ARGV[1] + 0), ('%g'):format(ARGV[1])",
             rng.choice([1, -1, rng.random()]) * rng.getrandbits(rng.randint(1, 62))))])


def test_dumps_of_functions_move_either_way(node, start_redis):
    servers = [node.connect(), start_redis().connect()]
    for writer, reader in (servers, servers[::-1]):
        writer("FUNCTION", "FLUSH")
        for name in ("one", "two"):
            writer("FUNCTION", "LOAD", f"#!lua name={name}\nredis.register_function('{name}', "
                                       f"function() return '{name * 99}' end)")
        dump = writer("FUNCTION", "DUMP").encode("latin-1")
        assert reader("FUNCTION", "RESTORE", dump, "FLUSH") == "OK"
        assert reader("FCALL", "two", 0) == "two" * 99
        assert "already exists" in reader("FUNCTION", "RESTORE", dump)
        assert reader("FUNCTION", "RESTORE", dump, "REPLACE") == "OK"
        assert "checksum" in reader("FUNCTION", "RESTORE", b"x" + dump)
