-- Each line is a script.
return struct.pack('bBhHlLTiI', -1, 255, -2, 65535, -3, 2^40, 7, -4, 2^31)
return struct.pack('>hi3I8<hi3 I8', 258, -2, 2^53, 258, -2, 2^53)
return struct.pack('>i16<i10', 258, -2)
return struct.pack('fd>fd', 1.5, 0.1, 1.5, 0.1)
return struct.pack('sc2c0cx', 'ab', 'cde', 'fgh', 'ij')
return struct.pack('!bdbh!2bi', 1, 2, 3, 4, 5, 6)
return struct.pack('!4bi3bc4', 1, 2, 3, 'abcd')
return struct.pack('bL', 300, 2^63)
return struct.pack('=i', 1)
return struct.pack('z', 1)
return struct.pack('i33', 1)
return struct.pack('i0', 1)
return struct.pack('!3i', 1)
return struct.pack('i99999999999', 1)
return struct.pack('c3', 'a')
return struct.pack('i')
return struct.pack('i', 'a')
return struct.pack()
return {struct.unpack('bBhHiI', struct.pack('bBhHiI', -1, 255, -2, 65535, -4, 2^31))}
return {struct.unpack('>i3l<I3L', struct.pack('>i3l<I3L', -2, -2^40, 70000, 2^53))}
return {struct.unpack('>i16', struct.pack('>i16', 258))}
local f, d = struct.unpack('>fd', struct.pack('>fd', 1.5, 0.1)) return {tostring(f), tostring(d)}
return {struct.unpack('sc2xBc0', 'ab\0cd-\3efgh')}
return {struct.unpack('!bi', '\1\0\0\0\2\0\0\0')}
return {struct.unpack('b', 'abc', 2)}
return {struct.unpack('', 'a', 2)}
return struct.unpack('b', 'a', 0)
return struct.unpack('b', 'a', 5)
return struct.unpack('i', 'a')
return struct.unpack('s', 'a')
return struct.unpack('c0', 'a')
return struct.unpack('sc0', 'a\0')
return struct.unpack('bc0', '\5a')
return struct.unpack('bc0', '\255a')
return {struct.size('bhilTfdx'), struct.size('!bd'), struct.size('c10i3'), struct.size('')}
return struct.size('s')
return struct.size('c0')
return struct.size('z')
