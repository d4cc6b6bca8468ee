FROM python:3.13.7-slim-trixie AS build
WORKDIR /source
COPY . .
ENV THROUGHZERO_CACHE_DIR=/opt/throughzero/kernels
RUN python -m venv /opt/throughzero \
    && /opt/throughzero/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/throughzero/bin/throughzero compile \
    && chmod -R a+rX /opt/throughzero/kernels

FROM python:3.13.7-slim-trixie
COPY --from=build /opt/throughzero /opt/throughzero
ENV PATH=/opt/throughzero/bin:$PATH \
    THROUGHZERO_CACHE_DIR=/opt/throughzero/kernels \
    THROUGHZERO_HOST=0.0.0.0 \
    THROUGHZERO_PORT=8000
USER 10001:10001
EXPOSE 8000
# The start period allows for a CPU other than the builder's, on which the kernels compile again.
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['THROUGHZERO_PORT']), timeout=2); c.request('GET', '/health'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["throughzero"]
CMD ["serve"]
