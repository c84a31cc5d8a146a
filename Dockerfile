ARG BASE=python:3.11-slim

FROM $BASE AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/faintline
RUN /opt/faintline/bin/pip install --no-cache-dir '.[gis,postgresql,redis,dask,oidc]'

FROM $BASE
# rasterio's wheel expects the system's Expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --create-home faintline && install -d -o faintline -m 700 /data
COPY --from=build /opt/faintline /opt/faintline
ENV PATH=/opt/faintline/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 \
    FAINTLINE_DATA=/data \
    FAINTLINE_HOST=0.0.0.0 \
    FAINTLINE_PORT=8642 \
    FAINTLINE_TEAM=1 \
    FAINTLINE_NO_BROWSER=1
USER faintline
WORKDIR /data
VOLUME /data
EXPOSE 8642
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['FAINTLINE_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["faintline", "serve"]
