"""Makes what RESTORE takes from a type and a value that a test has spelled out."""

JONES_REFLECTED = 0x95ac9329ac4bc9b5


def sealed(body, version=10):
    data = body + version.to_bytes(2, "little")
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (JONES_REFLECTED if crc & 1 else 0)
    return data + crc.to_bytes(8, "little")
