"""Lua scripts: three rate limiters, and one that works on JSON."""

from harness import ADDED, KEY, cpu_seconds, in_thousands, print_header, print_row, send, started

LIMITED_KEYS = 100_000
# Each answers 1, since no limit is reached.
FIXED_WINDOW = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return count <= tonumber(ARGV[1]) and 1 or 0"""
TOKEN_BUCKET = """
local capacity, period = tonumber(ARGV[1]), tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local bucket = redis.call('HMGET', KEYS[1], 'tokens', 'at')
local tokens, at = tonumber(bucket[1]) or capacity, tonumber(bucket[2]) or now
tokens = math.min(capacity, tokens + (now - at) * capacity / period)
if tokens < 1 then return 0 end
redis.call('HSET', KEYS[1], 'tokens', tokens - 1, 'at', now)
redis.call('PEXPIRE', KEYS[1], period)
return 1"""
SLIDING_WINDOW = """
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ARGV[2] * 1000)
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[1]) then return 0 end
redis.call('ZADD', KEYS[1], now, time[1] .. time[2])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
return 1"""
JSON_UPDATE = """
local job = cjson.decode(redis.call('GET', KEYS[1])
  or '{"name":"send mail","attempts":0,"options":{"delay":5000,"tags":["a","b"]}}')
job.attempts = job.attempts + 1
redis.call('SET', KEYS[1], cjson.encode(job))
return 1"""
SCRIPTS = {"Token bucket": TOKEN_BUCKET, "Fixed window": FIXED_WINDOW,
           "Sliding window": SLIDING_WINDOW, "Update of a JSON value": JSON_UPDATE}


def runs_per_cpu_second(name, script, pipeline):
    count = 320_000 if pipeline > 1 else 160_000
    with started(name) as server:
        request = (ADDED, "EVALSHA", server("SCRIPT", "LOAD", script), 1, KEY, 1000, 60_000)
        send(server, request, 32, LIMITED_KEYS, LIMITED_KEYS, "sequential")
        before = cpu_seconds(server)
        send(server, request, pipeline, count, LIMITED_KEYS)
        return count / (cpu_seconds(server) - before)


def compare(rounds, wanted):
    print_header("Scripts a second of server CPU")
    for title, script in SCRIPTS.items():
        for pipeline, manner in ((32, "pipeline 32"), (1, "no pipeline")):
            if wanted in (label := f"{title}, {manner}"):
                print_row(label, rounds, lambda name: runs_per_cpu_second(name, script, pipeline),
                          in_thousands)
