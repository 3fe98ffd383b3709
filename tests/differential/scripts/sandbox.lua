-- What a script cannot reach or change. Each line is a script.
x = 1
return x
function f() end
KEYS = 1
KEYS[1] = 'mine' return KEYS
redis = nil
_G.x = 1
return _G[1]
return _G[{}]
return io
return require
return package
return debug
return ffi
return jit
return dofile
return loadfile
return print
return module
return newproxy
return getfenv
return setfenv
redis.call = 1
string.len = 1
table.x = 1
math.pi = 3
coroutine.x = 1
cjson.encode = 1
cmsgpack.pack = 1
struct.pack = 1
bit.band = 1
rawset(_G, 'a', 1)
rawset(string, 'a', 1)
table.insert(redis, 1)
setmetatable(_G, {})
setmetatable(math, nil)
getmetatable(_G).__index = {}
getmetatable('').__index = {}
getmetatable('').__index.len = 1
return loadstring('y = 1')()
return {rawget(_G, 'cjson') == cjson, rawget(_G, 'nope') or 'no', _G._G == _G, getmetatable(redis) or 'no'}
local r = {} for name in pairs(struct) do r[#r + 1] = name end table.sort(r) return r
local r = {} for name in next, bit do r[#r + 1] = name end table.sort(r) return r
local _, state = pairs(math) state.pi = 3
return {table.move or 'no', table.pack or 'no', table.unpack or 'no', coroutine.isyieldable or 'no'}
return loadstring('\27Lua') or 'refused'
