-- Each line is a script.
return {bit.tobit(2^32 + 5), bit.tobit(2^31), bit.tobit(-1), bit.tobit('7'), bit.tobit(1.5), bit.tobit(2.5)}
return {bit.bnot(0), bit.band(0xff, 0x0f, 3), bit.bor(1, 2, 4), bit.bxor(5, 1), bit.bswap(0x12345678)}
return {bit.lshift(1, 31), bit.lshift(1, 33), bit.rshift(-1, 28), bit.arshift(-256, 4), bit.rol(0x80000001, 1), bit.ror(1, 1)}
return {bit.tohex(255), bit.tohex(-1), bit.tohex(255, 2), bit.tohex(0xabc, -4), bit.tohex(1, 0)}
return {bit.tohex(1, 20), bit.tohex(255, -20)}
return bit.band()
return bit.band({})
return bit.lshift(1)
