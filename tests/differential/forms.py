"""The commands to draw from, by family.

In a form, a word in lower case that names a pool stands for one of its values, `a|b` for either,
`[...]` for words that may be left out and `(...)` for words that come one to six times. Optional
groups that follow one another come in any order.
"""

from support.payloads import sealed

FAR = 4102444800  # A second that tests will not live to see.
TOP, BOTTOM = 2**63 - 1, -2**63
MAX_ID = f"{2**64 - 1}-{2**64 - 1}"

# A form names the kind of key that it wants, and now and then gets any other.
KEYS = {
    "string": ["a", "b", "", "k\0\r\n", "{x}" + "y" * 300], "list": ["l1", "l2", "l3"],
    "hash": ["h1", "h2"], "set": ["s1", "s2", "s3"], "zset": ["z1", "z2", "z3"],
    "stream": ["x1", "x2"], "hll": ["p1", "p2", "p3"], "places": ["g1", "g2"],
}
# Ranges of names are defined only among equal scores, and places only for scores that GEOADD made.
# Nothing else is written to these keys.
GUARDED = {"names": ["n1", "n2"], "places": KEYS.pop("places")}
ANY_KEY = [name for names in KEYS.values() for name in names]

POOLS = {
    "key": ANY_KEY,
    "value": ["", "0", "1", "-1", "10", "007", "-0", " 1", "1.5", "1e3", "0x10", "inf", "abc",
              "\0\xff", "x" * 44, "x" * 45, "ab" * 1100, TOP, BOTTOM],
    "item": [*"abcdefgh", *range(8), "", "-7", "01", "z\0\xff", 127, 128, -4097, 40000, 2**31, TOP,
             BOTTOM, "y" * 8, "y" * 9, "y" * 64, "y" * 65, "long" * 1100],
    "number": [*range(-3, 12), 32767, 32768, -2**31 - 1, TOP, BOTTOM],
    "many": range(2000),
    "int": [0, 1, -1, 2, -3, 5, 100, -100, TOP, BOTTOM, 2**63, "1.0", "x", ""],
    "index": [0, 0, 1, 2, 3, 5, 9, -1, -1, -2, -4, 100, -100, TOP, BOTTOM, "x"],
    "count": [0, 1, 1, 2, 2, 3, 5, 100, -1, -2, TOP, "x"],
    "picks": [0, 1, 2, 3, 7, 100, -1, -2, -20, TOP, BOTTOM, "x"],
    "offset": [0, 1, 7, 50, 3000, -1, 2**29, "x"],
    "float": ["0.1", "-2.5", "3", "1e2", "1e4000", "1e5000", "inf", "nan", "0x1p4", " 1", "x"],
    "span": [10**6, 10**7, 10**8, 0, -1, TOP, "x"],
    "second": [FAR, FAR + 1, FAR + 2, 0, -1, TOP, "x"],
    "millisecond": [FAR * 1000, FAR * 1000 + 499, FAR * 1000 + 500, 0, -1, "x"],
    "timeout": ["0.001"] * 6 + ["-1", "x", "nan"],
    "payload": [sealed(body).decode("latin-1") for body in (
        b"\0\1v", b"\0\xc0\7", b"\1\2\1a\xc0\7", b"\2\2\xc0\1\xc0\2", b"\2\2\1a\xc0\2",
        b"\3\2\1a\0031.5\1b\xfe", b"\4\1\1a\0012", b"\2\0", b"\0\x3fv", b"\x63")] + ["", "x" * 20],
    "db": [0, 0, 0, 0, 1, 16, -1, 2**31, "x"],
    "pattern": ["*", "?", "[a-b]", "[^a]*", "k*", "\\a", "*y", "[", "{x}*", "?1"],
    "score": [*range(-2, 6), *range(-2, 6), "0.1", "1.5", "-0", "1e17", "1e300", "1e-300", "+3",
              "0x10", 2**53 + 1, "inf", "-inf", "+inf"] * 5 + ["nan", "1e400", " 1", ""],
    "bound": [*range(-2, 6), "(0", "(1", "(3", "1.5", "-inf", "+inf", "(-inf", "(inf", "-inf",
              "+inf", "(", "", "1e400", "nan", "x"],
    "edge": ["-", "+", "-", "+", "[a", "(a", "[c", "(f", "[", "(", "[5", "[y", "a", "", "+a"],
    "id": [*(f"{time}-{sequence}" for time in range(1, 7) for sequence in range(2)), *range(8),
           "0-1", "0-0", "007-1", MAX_ID, "-", "+", "1-", "1-x", 2**64, ""],
    "newid": [*(f"{time}-*" for time in range(7) for _ in range(4)), *range(7), "3-1", "0-0"] * 4
    + ["*", MAX_ID, f"{2**64 - 1}-*", "1-2-*", "-*", "x"],
    "start": ["-", "-", "-", 0, 2, "3-1", "(2", "(3-0", "+", "(-", "(" + MAX_ID, "x"],
    "end": ["+", "+", "+", 5, 2, "4-0", "(5", "(4-1", "-", "(0-0", "(+", "x"],
    "tally": [0, 1, 2, 9, 100, -1, -2, "x"],
    "group": ["g", "g", "g", "h", "streams"],
    "consumer": ["c", "d", ""],
    "idle": [0, 0, 0, -1, 10**7, "x"],
    "bit": [0, 1] * 6 + [2, -1, "x"],
    "place": [*range(20), 63, 64, 100, 1000, -1, 2**32, "#1", "x"],
    "type": ["u1", "u4", "u8", "i1", "i5", "i8", "u16", "i32", "u63", "i64"] * 3
    + ["u64", "i0", "U8", "x"],
    "slot": [0, 1, 3, 7, 8, 60, 100, "#0", "#1", "#5"] * 3 + [-1, "#-1", 2**32, "x"],
    "amount": [0, 1, -1, 7, 100, 127, 128, -129, 255, 256, 2**31, 2**61, -2**61, "x"],
    "longitude": [13.361389, 15.087269, 13.5, 12.758489, 0, -0.001, 179.9, -179.9] * 3 + [181, "x"],
    "latitude": [38.115556, 37.502669, 38.788135, 38, 0, 0.002, 70.1, -60.2] * 3 + [86, "nan"],
    "reach": [0, 1, 150, 300, 2000, 15000] * 3 + [-1, "x"],
    "unit": ["km", "km", "km", "KM", "m", "mi", "ft", "yd"],
    "town": [*"abcdefgh", ""],
    "weights": ["w_*", "w_*", "o_*->f", "o_*->", "none_*", "*"],
}

EXPIRY = "[EX span] [PX span] [EXAT second] [PXAT millisecond]"
SCORING = "[WEIGHTS score score] [AGGREGATE SUM|MIN|MAX|junk]"
TRIM = "MAXLEN|MAXLEN|MINID [=|~|~] index"
NEARBY = "[WITHDIST] [WITHHASH] [WITHCOORD] [ASC|DESC]"
CIRCLE = "FROMLONLAT longitude latitude BYRADIUS reach unit"

FAMILIES = {
    # GT and LT go only with absolute times, since the servers read their clocks at different times.
    "keys": [
        "DEL key [key]", "UNLINK key [key]", "EXISTS key [key] [key]", "TOUCH key [key]",
        "TYPE key", "RENAME key key", "RENAMENX key key", "COPY key key [DB db] [REPLACE]",
        "MOVE key db", "EXPIRE key span [NX] [XX]", "PEXPIRE key span [NX] [XX]",
        "EXPIREAT key second [NX] [XX] [GT] [LT]", "PEXPIREAT key millisecond [NX] [XX] [GT] [LT]",
        "PERSIST key", "TTL key", "PTTL key", "EXPIRETIME key", "PEXPIRETIME key",
        "OBJECT ENCODING key", "OBJECT FREQ key", "KEYS pattern", "DBSIZE", "RANDOMKEY",
        "SELECT db", "SWAPDB db db", "SCAN 0 COUNT 10000 [MATCH pattern] [TYPE STRING|LIST|ZSET]",
        "RESTORE key 0|0|10000000|-1|x payload [REPLACE] [IDLETIME tally] [FREQ number]",
        "RESTORE key millisecond payload ABSTTL [REPLACE]",
        "PING [value]", "ECHO value", "WATCH key [key]", "UNWATCH", "DISCARD", "EXEC",
    ],
    "strings": [
        "SET string value", "SET string int",
        f"SET string value [NX] [xx] [GET] [KEEPTTL] {EXPIRY}", "SETNX string value",
        "SETEX string span value", "PSETEX string span value", "GET string", "GETDEL string",
        "GETSET string value", f"GETEX string [PERSIST] {EXPIRY}", "MGET (string)",
        "MSET (string value)", "MSETNX string value [string value]", "APPEND string value",
        "STRLEN string", "SETRANGE string offset value", "GETRANGE string int int",
        "SUBSTR string int int", "INCR string", "DECR string", "INCRBY string int",
        "DECRBY string int", "INCRBYFLOAT string float", "OBJECT ENCODING string",
        "LCS string string [LEN] [IDX] [MINMATCHLEN int] [WITHMATCHLEN]",
    ],
    "bitmaps": [
        "SET string item", "SETBIT string place bit", "SETBIT string many 1", "GETBIT string place",
        "BITCOUNT string [index index]", "BITCOUNT string index index BIT|BYTE|junk",
        "BITPOS string bit [index]", "BITPOS string bit index index [BIT|BYTE|junk]",
        "BITOP AND|OR|XOR|NOT|junk string (string)", "BITOP NOT string string",
        "BITFIELD string [GET type slot] [SET type slot amount] [INCRBY type slot amount]",
        "BITFIELD string (OVERFLOW WRAP|SAT|FAIL SET|INCRBY type slot amount)",
        "BITFIELD_RO string (GET type slot) [SET type slot amount] [OVERFLOW SAT|junk]",
    ],
    "hyperloglogs": [
        "PFADD hll (many many many)", "PFADD hll (many many many)", "PFADD hll [item]",
        "PFCOUNT hll", "PFCOUNT (hll)", "PFMERGE hll [hll] [hll]", "GET hll", "STRLEN hll",
        "PFDEBUG ENCODING|DECODE|ENCODING|DECODE|TODENSE|junk hll",
    ],
    "lists": [
        "LPUSH|RPUSH list (item)", "LPUSH|RPUSH list (item)", "LPUSH|RPUSH list (item item)",
        "LPUSHX|RPUSHX list (item)", "LPOP|RPOP list [count]", "LLEN list", "LINDEX list index",
        "LINSERT list BEFORE|AFTER|junk item item", "LSET list index item",
        "LRANGE list index index", "LTRIM list index index", "LREM list count item",
        "LPOS list item [RANK count] [COUNT count] [MAXLEN count]", "RPOPLPUSH list list",
        "LMOVE list list LEFT|RIGHT LEFT|RIGHT|junk", "LMPOP 1|2|2|2|0 list list LEFT|RIGHT "
        "[COUNT count]", "BLPOP|BRPOP (list) timeout", "BRPOPLPUSH list list timeout",
        "BLMOVE list list LEFT|RIGHT LEFT|RIGHT timeout", "OBJECT ENCODING list",
        "BLMPOP timeout 2|2|2|3 list list LEFT|RIGHT [COUNT count]",
    ],
    "hashes": [
        "HSET|HMSET hash (item item)", "HSET hash item value", "HSETNX hash item item",
        "HGET|HEXISTS|HSTRLEN hash item", "HMGET hash (item)", "HDEL hash (item)",
        "HLEN|HGETALL|HKEYS|HVALS hash", "HINCRBY hash item int", "HINCRBYFLOAT hash item float",
        "HRANDFIELD hash", "HRANDFIELD hash picks [WITHVALUES]", "OBJECT ENCODING hash",
        "HSCAN hash 0|0|0|x COUNT 10000|10000|0 [MATCH pattern]",
    ],
    "sets": [
        "SADD set (item)", "SADD set (number)", "SADD set (number)", "SREM set (item|number)",
        "SCARD|SMEMBERS set", "SISMEMBER set item", "SMISMEMBER set (item|number)",
        "SMOVE set set item|number", "SPOP set [count]", "SRANDMEMBER set [picks]",
        "SUNION|SINTER|SDIFF set [set] [set]", "SUNIONSTORE|SINTERSTORE|SDIFFSTORE set (set)",
        "SINTERCARD 2|2|2|1|0|9 set set [LIMIT count]", "OBJECT ENCODING set",
        "SSCAN set 0|0|0|x COUNT 10000|10000|0 [MATCH pattern]",
    ],
    "sorted sets": [
        "ZADD zset (score item)", "ZADD zset (score item)", "ZINCRBY zset score item",
        "ZADD zset [NX] [XX] [GT] [LT] [CH] [INCR] score item [score item]", "ZREM zset (item)",
        "ZCARD zset", "ZSCORE zset item", "ZMSCORE zset (item)", "ZRANK|ZREVRANK zset item",
        "ZRANGE zset index index [REV] [WITHSCORES] [LIMIT 0 -1|1]", "ZCOUNT zset bound bound",
        "ZRANGE zset bound bound BYSCORE [REV] [WITHSCORES] [LIMIT index count]",
        "ZREVRANGE zset index index [WITHSCORES]", "ZREMRANGEBYRANK zset index index",
        "ZRANGEBYSCORE|ZREVRANGEBYSCORE zset bound bound [WITHSCORES] [LIMIT index count]",
        "ZRANGESTORE zset zset index index [REV]", "ZREMRANGEBYSCORE zset bound bound",
        "ZRANGESTORE zset zset bound bound BYSCORE [REV] [LIMIT index count] [WITHSCORES]",
        "ZPOPMIN|ZPOPMAX zset [count]", "ZMPOP 2|2|2|0 zset zset MIN|MAX [COUNT count]",
        "BZPOPMIN|BZPOPMAX (zset) timeout", "BZMPOP timeout 1|1|2 zset MIN|MAX [COUNT count]",
        "ZRANDMEMBER zset", "ZRANDMEMBER zset picks [WITHSCORES]", "SADD set (item)",
        f"ZUNION|ZINTER 2|2|2|0|9 zset zset|set {SCORING} [WITHSCORES]",
        f"ZUNIONSTORE|ZINTERSTORE zset 2 zset|set zset {SCORING}", "OBJECT ENCODING zset",
        "ZDIFF 3 zset|set zset zset [WITHSCORES]", "ZDIFFSTORE zset 2 zset zset|set [WEIGHTS 1 1]",
        "ZINTERCARD 2 zset zset|set [LIMIT count]", "ZSCAN zset 0 COUNT 10000 [MATCH pattern]",
    ],
    "names": [
        "ZADD names (0 item)", "ZLEXCOUNT|ZREMRANGEBYLEX names edge edge",
        "ZRANGEBYLEX|ZREVRANGEBYLEX names edge edge [LIMIT index count]",
        "ZRANGE names edge edge BYLEX [REV] [LIMIT index count] [WITHSCORES]",
        "ZRANGESTORE zset names edge edge BYLEX [REV] [LIMIT index count]",
    ],
    "streams": [
        "XADD stream newid a item", "XADD stream newid a item", "XADD stream newid (item item)",
        f"XADD stream [NOMKSTREAM] {TRIM} [LIMIT count] newid a 1", "XLEN stream",
        f"XTRIM stream {TRIM} [LIMIT count] [MINID 1]", "XDEL stream (id)",
        "XRANGE stream start end [COUNT count]", "XREVRANGE stream end start [COUNT count]",
        "XREAD [COUNT count] [NOACK] STREAMS stream stream id|$ id|>",
        "XREAD BLOCK 1|1|-1|x STREAMS stream id|$", "XINFO STREAM stream [FULL] [COUNT count]",
        "XSETID stream id [ENTRIESADDED tally] [MAXDELETEDID id]",
    ],
    "groups": [
        "XADD stream newid a item", "XADD stream 6-* a 1", "XADD stream 6-* a 1", "XDEL stream id",
        "XGROUP CREATE stream group id|0|$ [MKSTREAM] [ENTRIESREAD tally]",
        "XGROUP CREATE stream g 0 MKSTREAM", "XGROUP SETID stream group id|$ [ENTRIESREAD tally]",
        "XGROUP DESTROY stream h|streams", "XTRIM stream MAXLEN 5|9",
        "XGROUP CREATECONSUMER|DELCONSUMER stream group consumer",
        "XREADGROUP GROUP group consumer [COUNT count] [NOACK] STREAMS stream >",
        "XREADGROUP GROUP group consumer [COUNT count] [BLOCK 1] STREAMS stream >|>|>|0|3-1|$|x",
        "XREADGROUP GROUP group consumer STREAMS stream stream >|0 >|0", "XACK stream group (id)",
        "XPENDING stream group", "XPENDING stream group [IDLE idle] start end count [consumer]",
        "XCLAIM stream group consumer idle (id) [IDLE 0|100000000|-1|x] [TIME 1|x] "
        "[RETRYCOUNT 0|5|-1|x] [FORCE] [JUSTID] [LASTID id]",
        "XAUTOCLAIM stream group consumer idle start [COUNT count] [JUSTID]",
        "XINFO GROUPS stream", "XINFO CONSUMERS stream group", "XINFO STREAM stream FULL",
    ],
    "places": [
        "GEOADD places (longitude latitude town)", "GEOADD places longitude latitude town",
        "GEOADD places [NX] [XX] [CH] longitude latitude town", "GEOPOS|GEOHASH places (town)",
        "GEODIST places town town [unit]",
        f"GEORADIUS|GEORADIUS_RO places longitude latitude reach unit {NEARBY} [COUNT count]",
        f"GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO places town reach unit {NEARBY} [ANY]",
        "GEORADIUS places longitude latitude reach unit STORE zset [WITHDIST]",
        "GEORADIUSBYMEMBER places town reach unit STOREDIST|STORE zset",
        f"GEOSEARCH places {CIRCLE} {NEARBY} [COUNT count] [BYBOX 1 1 m] [FROMMEMBER town]",
        f"GEOSEARCH places FROMMEMBER town BYBOX reach reach unit {NEARBY} [COUNT 100 ANY]",
        f"GEOSEARCHSTORE zset places {CIRCLE} [STOREDIST] [WITHHASH]",
    ],
    "sorting": [
        "RPUSH list (number|town)", "RPUSH list (number)", "SADD set (number)",
        "ZADD zset (score number)", "SET w_1|w_2|w_3|w_5|w_a|w_b score",
        "HSET o_1|o_2|o_4|o_a f score", "SORT|SORT_RO list|set|zset [ALPHA] [ASC] [DESC] "
        "[LIMIT index count] [GET #|weights] [GET weights] [STORE list]",
        "SORT list|set|zset BY weights [DESC] [LIMIT index count] [GET #|weights] [STORE list]",
        "SORT list|set|zset BY weights ALPHA [DESC]",
        "SORT list|zset|set BY nosort [DESC] [LIMIT index count] [GET weights] [STORE list]",
    ],
}

# Each episode draws these, so that small values fall on both sides of each threshold.
THRESHOLDS = {
    "hash-max-listpack-entries": [0, 4, 512], "hash-max-listpack-value": [8, 64, 9999],
    "zset-max-listpack-entries": [0, 4, 128], "zset-max-listpack-value": [8, 64, 9999],
    "set-max-intset-entries": [0, 4, 512], "list-max-listpack-size": [1, 2, 5, -1, -2],
    "list-compress-depth": [0, 1, 2], "stream-node-max-entries": [1, 3, 100],
    "stream-node-max-bytes": [0, 100, 4096], "hll-sparse-max-bytes": [0, 200, 3000],
    "set-max-listpack-entries": [0, 4, 128], "set-max-listpack-value": [8, 64],
}
