-- Each line is a script. The order of a map's pairs is left open, so none that is packed has two.
return cmsgpack.pack(nil, true, false, function() end, cjson.null)
return cmsgpack.pack(0, 127, 128, 255, 256, 65535, 65536, 2^32 - 1, 2^32, 2^53, 2^62)
return cmsgpack.pack(-1, -32, -33, -128, -129, -32768, -32769, -2^31, -2^31 - 1, -2^63)
return cmsgpack.pack(0.5, 0.1, 1/0, -1/0, 2^63, 1e300)
return cmsgpack.pack('', ('a'):rep(31), ('a'):rep(32), ('a'):rep(255), ('a'):rep(256), ('a'):rep(65536))
return cmsgpack.pack({}, {1, {2}}, {a = 1}, {[2] = 1}, {[0] = 1}, {[1.5] = 1})
local t = {} for i = 1, 16 do t[i] = i end return cmsgpack.pack(t)
local t = {} for i = 1, 65536 do t[i] = 1 end return cmsgpack.pack(t):sub(1, 8)
local t = {} for i = 1, 16 do t['k' .. i] = i end local s = cmsgpack.pack(t) return {s:sub(1, 3), cmsgpack.unpack(s).k16}
local a = {} a[1] = a return cmsgpack.pack(a)
return cmsgpack.pack()
return {cmsgpack.unpack(cmsgpack.pack(1, -200, 2^40, -2^40, 'a', true, {1, {2}}, 70000, ('b'):rep(300)))}
return {tostring(cmsgpack.unpack(cmsgpack.pack(0.1))), tostring(cmsgpack.unpack(cmsgpack.pack(0.5)))}
return tostring(cmsgpack.unpack('\207\255\255\255\255\255\255\255\255'))
return {cmsgpack.unpack('\219\0\0\0\1a\221\0\0\0\1\5\220\0\1\6')}
return cmsgpack.unpack('\223\0\0\0\1\161a\5').a
return select('#', cmsgpack.unpack(''))
return select('#', cmsgpack.unpack('\192\192'))
return cmsgpack.unpack('\145')
return cmsgpack.unpack('\221\255\255\255\255')
return cmsgpack.unpack('\219\255\255\255\255')
return cmsgpack.unpack('\205\1')
return cmsgpack.unpack('\193')
return cmsgpack.unpack('\196\1a')
return cmsgpack.unpack('\129\192\1')
return cmsgpack.unpack()
return {cmsgpack.unpack_one('\1\2')}
return {cmsgpack.unpack_one('\1\2', 1)}
return {cmsgpack.unpack_one('\1\2', 2)}
return {cmsgpack.unpack_one('\1\2', 5)}
return {cmsgpack.unpack_one('\1\2', -1)}
return {cmsgpack.unpack_limit('\1\2\3', 2)}
return {cmsgpack.unpack_limit('\1\2\3', 9, 1)}
return {cmsgpack.unpack_limit('\1\2', 0)}
return {cmsgpack.unpack_limit('\1\2', 0, 1)}
return {cmsgpack.unpack_limit('\1\2', -1)}
return cmsgpack._NAME
