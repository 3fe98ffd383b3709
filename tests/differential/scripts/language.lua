-- Lua 5.1 and its standard library. Each line is a script.
return _VERSION
return ...
return 1 +
return 1LL
return 1ULL
return 2i
return 0b1
return 0x10 + 1e2 + .5 + 5. + 0xAe+1
return "\x41\z\u{41}\.\-\d\65\a\\\"'" .. '\'\%' .. [[\x41]] .. [==[]]\.]==]
return loadstring('return "\\300"') or 'refused'
return 1 --[[ "\. 1LL ]] + 2 -- '\.
local goto = 1 return goto
local function f(...) return arg.n, arg[2] end return {f(7, 8, nil)}
local function f(a, ...) return select('#', ...) end return f(1, 2, 3)
local function f(n) if n == 0 then return 'end' end return f(n - 1) end return f(1000000)
local function two() return 1, 2 end local function f() return two() end return {f()}
local t = {} for i = 1, 3 do if i == 2 then do return t end end t[i] = i end
error('x')
error('MY x', 0)
error({err = 'A b'})
error(1)
error()
error(true)
return error('x')
assert(false, 'why')
assert(nil)
return {assert(1, 2)}
local a return a.b
local a = {} return a.b.c
return 1 + {}
return 1 < 'a'
return nil .. 'a'
return #5
local f f()
return pairs(nil)
return ipairs(nil)
return next(nil)
return tonumber()
return tostring()
return rawget(1, 1)
return setmetatable(1, {})
return setmetatable({}, 1)
return setmetatable(setmetatable({}, {__metatable = 1}), {})
return {pcall(error, 'x')}
return {pcall(error, {err = 'x'})}
return {pcall(function(...) return ... end, 1, 2)}
return pcall()
return {xpcall(function() error('x') end, function(e) return e .. '!' end)}
return {xpcall(function() return 1, 2 end, error)}
return {tostring(1e15), tostring(2^53), tostring(0.1), tostring(-0.5), tostring(1/0), tostring(1e100), tostring(123456789012346), tostring(99999999999999)}
return {tostring(nil), tostring(true), tostring('a'), tostring(setmetatable({}, {__tostring = function() return 't' end}))}
return {tostring({}):match('^table: 0x') ~= nil, tostring(next):match('^function: 0x') ~= nil}
return 1 .. 2 .. 0.25 .. 1e20
return {tonumber('0x10'), tonumber(' 10 '), tonumber('1e2'), tonumber('z', 36), tonumber('11', 2), tonumber('') or 'no', tonumber('1a') or 'no'}
return {5 % 3, -5 % 3, 5 % -3, 2 ^ 10, '10' + 1}
return {unpack({1, 2, 3}, 2)}
return select('#', unpack({}, 1, 7000))
return unpack({}, 1, 9000)
local function count(...) return select('#', unpack({...})) end return {count(1, nil, 3), count(nil, 2), count(), select('#', unpack({'a', tonumber('x'), 'c'})), select('#', unpack({1, 2, x = 3, [100] = 4}))}
local t = {} t[1] = 'a' t[2] = 'b' t[40] = 'c' return select('#', unpack(t))
return {select('#', unpack({1, 2}, 3)), select('#', unpack({1, 2}, -1, 4)), unpack({[0] = 7, 8}, 0)}
return unpack()
local function error(a) return nil, a end local function g() return error('why') end return select(2, g())
local select = 1 local function f(...) return arg.n end return f(1, 2)
return {select(-1, 1, 2), select('#')}
return {rawequal('a', 'a'), rawget({5}, 1), rawset({}, 1, 2)}
return loadstring('return 1 + ...')(2)
return loadstring('return "\\."')()
return {loadstring('return 1, 2')()}
return select(2, loadstring('+', '=name'))
return loadstring('return redis.call("ping")')()
local parts, i = {'return ', '7'}, 0 return load(function() i = i + 1 return parts[i] end)()
return {collectgarbage('count') > 0, collectgarbage(), gcinfo() > 0}
return collectgarbage('x')
local c = coroutine.wrap(function(a) coroutine.yield(a + 1) return redis.call('ping') end) return {c(1), c()}
local c = coroutine.create(function() error('x') end) return {coroutine.status(c), select(2, coroutine.resume(c)), coroutine.status(c)}
return coroutine.create(next)
return coroutine.running()
return {string.format('%d %5.2f %s %x %q %-4s| %g %e %c %%', 12, 1.5, 'a', 255, 'a"b', 'b', 1e20, 5, 65)}
return {string.format('%d', 2^53), string.format('%.17g', 0.1), string.format('%013d', 1700000000000), string.format('%d', 3.7)}
return string.format('%.2f %.0f %.0f %.1e %+05d %#x %o %u %5s %.2s %s', 0.125, 2.5, 3.5, 125, 7, -1, 8, 2^63, 'a', 'abc', 1.5)
return {string.format('%q', 'a\0\r\n\\\1'), string.format('%s', 'a\0b'), string.format('%5s', ('a\0'):rep(60)), string.format('%99.99f', 1e308)}
return string.format('%d', 'a')
return string.format('%s', nil)
return string.format('%s')
return string.format('%y', 1)
return string.format('%100d', 1)
return string.format('%------d', 1)
return string.rep()
return {('abc'):upper(), ('abc'):sub(-2), ('abc'):byte(1, 2), ('ab'):rep(2), ('abc'):reverse(), ('abc'):len(), string.char(65, 66)}
return {string.find('a.b', '.', 1, true)}
return {string.match('key:12', '(%a+):(%d+)')}
return {string.gsub('a b c', '%s', '_', 1)}
return {('abc'):gsub('.', {a = 1, b = true and 'B'})}
return {('abc'):gsub('.', function(c) return c:byte() end)}
local r = {} for w in string.gmatch('a,b', '[^,]+') do r[#r + 1] = w end for w in string.gfind('c', '.') do r[#r + 1] = w end return r
return string.find('a', '[')
local t = {3, 1, 2} table.sort(t) table.insert(t, 4) table.insert(t, 1, 0) table.remove(t, 2) return {table.concat(t, ','), table.getn(t), table.maxn(t)}
local t = {3, 1, 2} table.sort(t, function(a, b) return a > b end) return t
local r = {} table.foreachi({'a'}, function(i, v) r[i] = v end) table.foreach({b = 1}, function(k) r[2] = k end) return r
return table.insert({}, 1, 2, 3)
return table.concat({{}})
return {math.floor(-1.5), math.ceil(1.2), math.max(1, 5), math.min(1, 5), math.abs(-2), math.fmod(7, 3), math.mod(7, 3), math.pow(2, 5), math.sqrt(16), math.log10(1000), tostring(math.huge), tostring(math.pi)}
math.randomseed(42) return {tostring(math.random()), math.random(1000), math.random(-5, 5), math.random(1000000)}
math.randomseed(-7) return {math.random(1000000), math.random(1000000)}
return math.random(0)
return math.random(2, 1)
return math.random(1, 2, 3)
