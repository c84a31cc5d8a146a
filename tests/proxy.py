"""nginx on loopback, with the configuration that the docs give."""

import re
import shutil
import signal
import subprocess
from pathlib import Path

from tests.services import Service

_DOCS = Path(__file__).parents[1] / "docs" / "running" / "deployment.md"
# The docs give a `server` block. This keeps all that nginx writes in its own folder.
_SURROUNDINGS = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    log_format brief '$status $request_uri'; access_log access.log brief;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    {server}
}}
"""


def nginx(folder, port, upstreams):
    """Return a service that passes each path in `upstreams` to the URL that it maps to.

    nginx strips the path if that URL ends with a slash. Each request is noted in `access.log`.
    """
    [server] = re.findall(r"```nginx\n(.*?)```", _DOCS.read_text(), re.DOTALL)
    [location] = re.findall(r"location /lines/ \{.*?\}", server, re.DOTALL)
    locations = [
        location.replace("/lines/", f"{path}/").replace("http://127.0.0.1:8642", upstream)
        for path, upstream in upstreams.items()
    ]
    server = server.replace(location, "\n".join(locations))
    server = server.replace("listen 443", f"listen 127.0.0.1:{port}").replace("/etc/ssl/", "")
    (folder / "nginx.conf").write_text(_SURROUNDINGS.format(server=server))

    [certificate, key] = re.findall(r"ssl_certificate\w* (\S+);", server)
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=127.0.0.1"
    options += " -addext subjectAltName=IP:127.0.0.1"
    making = "openssl", "req", *options.split(), "-out", certificate, "-keyout", key
    subprocess.run(making, cwd=folder, check=True, capture_output=True)
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    command = program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"
    return Service(f"https://127.0.0.1:{port}", *command, port=port, stop=signal.SIGTERM)
