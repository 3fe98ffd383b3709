"""A plain RESP client that hides nothing: errors are values, and the bytes are kept."""

import socket


class Error(str):
    """An error reply."""


def to_bytes(word):
    return word if isinstance(word, bytes) else str(word).encode()


def encode(*words):
    parts = [to_bytes(word) for word in words]
    return b"*%d\r\n" % len(parts) + b"".join(b"$%d\r\n%s\r\n" % (len(p), p) for p in parts)


class Connection:
    """Strings come back as text, one character for each byte."""

    def __init__(self, address, tls=None, login=()):
        if isinstance(address, tuple):
            self.socket = socket.create_connection((address[0], address[1]), timeout=20)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(20)
            self.socket.connect(str(address))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="shoal")
        self._stream = self.socket.makefile("rb")
        self.raw = b""  # Of the last reply.
        if login:
            assert self("AUTH", *login) == "OK"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def __call__(self, *words):
        self.send(encode(*words))
        return self.read()

    def close(self):
        self._stream.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        pieces: list[bytes] = []
        value = self._read_value(pieces)
        self.raw = b"".join(pieces)
        return value

    def pipeline(self, commands):
        self.send(b"".join(encode(*command) for command in commands))
        return [self.read() for _ in commands]

    def is_closed_by_peer(self):
        try:
            return self._stream.read(1) == b""
        except ConnectionResetError:
            return True

    def fields(self, *command):
        """Of INFO or CLUSTER INFO."""
        return dict(line.split(":", 1) for line in self(*command).splitlines() if ":" in line)

    def _read_value(self, pieces):
        line = self._stream.readline()
        if not line:
            raise ConnectionError("the server closed the connection")
        pieces.append(line)
        kind, text = line[:1], line[1:-2].decode("latin-1")
        if kind in b"+,":
            return text
        if kind == b"-":
            return Error(text)
        if kind == b":":
            return int(text)
        if kind == b"_" or text == "-1":
            return None
        if kind in b"$=":
            pieces.append(self._stream.read(int(text) + 2))
            return pieces[-1][4 if kind == b"=" else 0:-2].decode("latin-1")
        if kind == b"%":
            return {self._read_value(pieces): self._read_value(pieces) for _ in range(int(text))}
        assert kind in b"*~>", line
        return [self._read_value(pieces) for _ in range(int(text))]
