-- Each line is a script. The order of an object's members is left open, so none has two.
return cjson.encode({1, 'a', true, false, cjson.null, {}, {{}}, {a = {b = 1}}})
return cjson.encode(nil)
return cjson.encode({0.1, -0.5, 1e100, 2^53, 123456789012345, 99999999999999, 1e-7})
local s = '' for i = 0, 255 do s = s .. string.char(i) end return cjson.encode(s)
return cjson.encode({[1] = 1, [3] = 3})
return cjson.encode({[10] = 1})
return cjson.encode({[11] = 1})
return {cjson.encode({[0] = 1}), cjson.encode({[1.5] = 1}), cjson.encode({[-1] = 1})}
return cjson.encode({[true] = 1})
return cjson.encode(function() end)
return cjson.encode(1/0)
return cjson.encode(0/0)
return cjson.encode()
return cjson.encode(1, 2)
local a = {} a[1] = a return cjson.encode(a)
local a = {} for i = 1, 999 do a = {a} end return #cjson.encode(a)
local t = cjson.decode(cjson.encode({a = 1, b = {2}, [3] = 'c'})) return {t.a, t.b, t['3']}
local t = cjson.decode(' {"a": [1, 2.5e1, -3, null, true, false], "b": {"": "c"}, "a2": {}} ') return {t.a, t.a[4] == cjson.null, t.b[''], t.a2}
return cjson.decode('"\\u00e9\\u20ac\\ud83d\\ude00\\u0000\\/\\b\\f\\n\\r\\t\\"\\\\ \t"')
return {tostring(cjson.decode('0x10')), tostring(cjson.decode('+1')), tostring(cjson.decode('007')), tostring(cjson.decode('Infinity')), tostring(cjson.decode('-inf')), tostring(cjson.decode('1e999')), tostring(cjson.decode('1.'))}
local n = cjson.decode('NaN') return n ~= n
return cjson.decode('{"a":1,"a":2}').a
return cjson.decode(12)
return cjson.decode()
return cjson.decode({})
return cjson.decode('')
return cjson.decode('{')
return cjson.decode('[1,]')
return cjson.decode('[1 2]')
return cjson.decode('{"a" 1}')
return cjson.decode('{"a":1 "b"}')
return cjson.decode('{"a":1,}')
return cjson.decode('{1:1}')
return cjson.decode(']')
return cjson.decode('"\\x"')
return cjson.decode('"\\ud800"')
return cjson.decode('"\\udc00"')
return cjson.decode('"a\\u12"')
return cjson.decode('"abc')
return cjson.decode('"ab\0"')
return cjson.decode('nul')
return cjson.decode('truex')
return cjson.decode('1 2')
return cjson.decode('1 null')
return cjson.decode('-')
return cjson.decode('.5')
return cjson.decode('a\0')
return cjson.decode('[1]\0x')
return cjson.decode(string.rep('[', 1001))
return #cjson.decode(string.rep('[', 1000) .. string.rep(']', 1000))
return {cjson._NAME, cjson._VERSION, type(cjson.null)}
return {cjson.encode_sparse_array()}
return {cjson.encode_max_depth(), cjson.decode_max_depth(), cjson.encode_number_precision(), cjson.encode_keep_buffer(), cjson.encode_invalid_numbers(), cjson.decode_invalid_numbers()}
local j = cjson.new() j.encode_sparse_array(true) return j.encode({[100] = 1})
local j = cjson.new() j.encode_sparse_array(false, 0) return j.encode({[12] = 1})
local j = cjson.new() j.encode_sparse_array('on', 3, 1) return {j.encode({[3] = 1}), j.encode({[4] = 1})}
local j = cjson.new() j.encode_number_precision(3) return {j.encode({math.pi, 12345}), cjson.encode(math.pi)}
local j = cjson.new() j.encode_max_depth(1) return j.encode({{}})
local j = cjson.new() j.decode_max_depth(1) return j.decode('[[]]')
local j = cjson.new() return {j.encode_invalid_numbers('null'), j.encode(1/0), j.encode_invalid_numbers(true), j.encode({1/0, -1/0})}
local j = cjson.new() j.decode_invalid_numbers(false) return {select(2, pcall(j.decode, '0x1')), select(2, pcall(j.decode, '01')), select(2, pcall(j.decode, 'nan')), select(2, pcall(j.decode, '-inf')), (select(2, pcall(j.decode, '+1')))}
return cjson.new().encode_keep_buffer(false)
return cjson.encode_number_precision(15)
return cjson.encode_max_depth(1, 2)
return cjson.encode_invalid_numbers('x')
