-- Between Lua's values and replies. Each line is a script.
return nil
return
return true
return false
return {1, 3.99, -3.99, 2^53, 1e100, -1e100, 0/0, 'a\0b', true, false, {}, {{1}}}
return {1, nil, 3}
return {a = 1}
return function() end
return {cjson.null, next, coroutine.create(function() end)}
return redis
return {ok = 'fine'}
return {ok = 'a\r\nb'}
return {ok = 'a\0b'}
return {ok = 1, 5}
return {err = 'MY fault'}
return {err = 'x'}
return {err = ''}
return {err = '-x\r\ny\r\n'}
return {err = 'a\0b'}
return {err = 'E a', ok = 'b'}
return {{err = 'E a'}, {ok = 'b'}}
return {double = 3.5}
return {{double = 1/0}, {double = -1/0}, {double = 100}}
return {double = '1'}
return {big_number = '1234567890123456789012345'}
return {big_number = '1\r\n2'}
return {verbatim_string = {format = 'mkd', string = 'a\r\nb'}}
return {verbatim_string = {format = 'txtx', string = 'a'}}
return {verbatim_string = {format = 't', string = 'a'}}
return {verbatim_string = {string = 'a'}}
return {map = {a = {map = {[1] = true}}}}
return {map = {}}
return {map = {10, 20}}
return {set = {a = true}}
return {set = 1, 2}
return setmetatable({}, {__index = function() return 'x' end})
redis.setresp(3) return {true, false}
redis.setresp(3) return false
local a = {} for i = 1, 200 do a = {a} end return a
redis.call('set', 's', 'v') return {redis.call('get', 's'), redis.call('get', 'no'), redis.call('strlen', 's'), redis.call('type', 's'), redis.call('mget', 's', 'no')}
return {type(redis.call('get', 'no')), type(redis.call('lpop', 'no', 1)), redis.call('ping').ok}
redis.setresp(3) return {type(redis.call('get', 'no')), type(redis.call('lpop', 'no', 1))}
redis.setresp(3) redis.call('set', 's', 'v') local r = redis.call('mget', 'no', 's') return {r[2], type(r[1])}
redis.call('hset', 'h', 'f', 'v') return redis.call('hgetall', 'h')
redis.setresp(3) redis.call('hset', 'h', 'f', 'v') return redis.call('hgetall', 'h')
redis.setresp(3) redis.call('sadd', 't', 'm') return redis.call('smembers', 't')
redis.setresp(3) redis.call('zadd', 'z', 1.5, 'a', 'inf', 'b') return {redis.call('zscore', 'z', 'b'), redis.call('zrange', 'z', 0, -1, 'withscores')}
redis.setresp(3) local v = redis.call('info', 'nope') return {v, v.verbatim_string.format}
redis.call('set', 'n', '9007199254740993') return redis.call('incrby', 'n', 2)
return {redis.call('echo', 1), redis.call('echo', -2.5), redis.call('echo', 1e15), redis.call('echo', 2^53), redis.call('echo', 1/0), redis.call('echo', 1700000000000)}
redis.call('set', 'big', string.rep('ab', 50000)) return #redis.call('mget', 'big', 'big')[2]
for i = 1, 5000 do redis.call('rpush', 'l', i) end return redis.call('lrange', 'l', 0, -1)
redis.call('xadd', 'x', '1-1', 'f', 'v') return redis.call('xread', 'streams', 'x', 0)
