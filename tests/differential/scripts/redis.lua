-- The `redis` table. Each line is a script.
return redis.call()
return redis.pcall()
return redis.call({})
return redis.call('get', true)
return redis.call('nope')
return redis.call('object', 'nope')
return redis.call('get')
return redis.call('multi')
return redis.call('eval', 'return 1', 0)
return redis.call('config', 'get', 'port')
return redis.call('subscribe', 'a')
return redis.call('GeT', 'a')
redis.call('set', 'a', 'b') return redis.call('lpush', 'a', 1)
redis.call('set', 'a', 'b') return redis.pcall('incr', 'a')
local function f() return redis.call('nope') end f()
local call = redis.call return call('nope')
return {pcall(redis.call, 'nope')}
return {xpcall(function() redis.call('nope') end, function(e) return type(e) .. e.err end)}
return redis.pcall('incrby', 'a', 'b').err
error(redis.pcall('incrby', 'a', 'b'))
return redis.call('publish', 'a', 'b')
redis.call('select', 5) redis.call('set', 'a', 5) return redis.call('dbsize')
return redis.call('select', 99)
return redis.error_reply('')
return redis.error_reply('x')
return redis.error_reply('x y')
return redis.error_reply('-x')
return redis.error_reply('-x y\r\n')
return redis.error_reply('x y').err
return redis.error_reply(1)
return redis.status_reply('a b')
return redis.status_reply()
return {redis.sha1hex(''), redis.sha1hex('a\0b'), redis.sha1hex(12), redis.sha1hex({})}
return redis.sha1hex()
return redis.log(redis.LOG_DEBUG, 'a', 1, {})
return redis.log()
return redis.log('a', 'b')
return redis.log(9, 'b')
return {redis.LOG_DEBUG, redis.LOG_VERBOSE, redis.LOG_NOTICE, redis.LOG_WARNING}
return redis.setresp()
return redis.setresp(4)
return redis.set_repl(redis.REPL_NONE)
return redis.set_repl()
return redis.set_repl(9)
return {redis.REPL_NONE, redis.REPL_AOF, redis.REPL_SLAVE, redis.REPL_REPLICA, redis.REPL_ALL}
return redis.replicate_commands()
return redis.acl_check_cmd('set', 'a', 1)
return redis.acl_check_cmd()
return redis.acl_check_cmd('nope')
return {redis.breakpoint(), redis.debug('a')}
return {type(redis.REDIS_VERSION), type(redis.REDIS_VERSION_NUM), redis.register_function or 'no'}
