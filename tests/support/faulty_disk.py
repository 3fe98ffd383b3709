"""Steers tests/system/faulty_disk.cpp, and rebuilds from its records what a power cut leaves."""

import contextlib

from support.servers import BIN


class FaultyDisk:
    def __init__(self, folder):
        self.folder = folder
        self.folder.mkdir()
        self.wrapper = ("env", f"FAULTY_DISK={folder}", f"LD_PRELOAD={BIN / 'libfaulty-disk.so'}")

    @contextlib.contextmanager
    def being(self, fault):
        (self.folder / fault).touch()
        try:
            yield
        finally:
            (self.folder / fault).unlink()

    def cut_power(self, source, target, keeps_names, keep_of_unsynced):
        """Copies what is left of a folder whose server has been killed.

        A real disk may keep any part of what was not synced: the names without the bytes, and of
        the bytes whatever `keep_of_unsynced` returns.
        """
        target.mkdir()
        for name, inode in self._names_in(source, keeps_names).items():
            if (source / name).is_dir():
                self.cut_power(source / name, target / name, keeps_names, keep_of_unsynced)
                continue
            data = (source / name if keeps_names else self.folder / str(inode)).read_bytes()
            synced = int(self._record(f"{inode}.size") or 0)
            (target / name).write_bytes(data[:synced] + keep_of_unsynced(data[synced:]))

    def _names_in(self, folder, keeps_names):
        if keeps_names:
            return {path.name: path.stat().st_ino for path in folder.iterdir()}
        lines = self._record(f"{folder.stat().st_ino}.names").splitlines()
        return {name: inode for inode, name in (line.split(" ", 1) for line in lines)}

    def _record(self, name):
        return (self.folder / name).read_text() if (self.folder / name).exists() else ""
