"""Certificates for tests: from the authority that servers trust, from another, and expired."""

import ssl

from support.servers import run

KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc")


class Certificates:
    """Each is NAME.crt with NAME.key, and is good for 127.0.0.1 and for the name "shoal"."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("ca", "other-ca"):
            self.openssl("req", "-x509", *KEY, "-subj", f"/CN={name}",
                         "-keyout", f"{name}.key", "-out", f"{name}.crt")
        for name in ("server", "renewed", "client"):
            self._issue(name)
        self._issue("foreign", authority="other-ca")
        self._issue("expired", days=-1)

    def openssl(self, *arguments):
        run("openssl", *arguments, cwd=self.folder, check=True)

    def _issue(self, name, authority="ca", days=2):
        self.openssl("req", *KEY, "-subj", f"/CN={name}", "-keyout", f"{name}.key",
                     "-addext", "subjectAltName=IP:127.0.0.1,DNS:shoal", "-out", "request")
        self.openssl("x509", "-req", "-in", "request", "-copy_extensions", "copy", "-days", days,
                     "-CA", f"{authority}.crt", "-CAkey", f"{authority}.key", "-out", f"{name}.crt")

    def files(self, name):
        return self.folder / f"{name}.crt", self.folder / f"{name}.key"

    @property
    def authority(self):
        return self.folder / "ca.crt"

    def settings(self, name="server"):
        certificate, key = self.files(name)
        return {"tls_cert_file": certificate, "tls_key_file": key,
                "tls_ca_cert_file": self.authority}

    def flags(self, name="client"):
        """For clusterctl and redis-cli. None shows no certificate."""
        own = ("--cert", self.files(name)[0], "--key", self.files(name)[1]) if name else ()
        return ("--tls", "--cacert", self.authority, *own)

    def context(self, name="client"):
        context = ssl.create_default_context(cafile=self.authority)
        if name:
            context.load_cert_chain(*self.files(name))
        return context
