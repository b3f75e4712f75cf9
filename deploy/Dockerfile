# Build from the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/seatledger \
    && /opt/seatledger/bin/pip install --no-cache-dir -c /source/requirements-dev.lock /source

FROM python:3.11-slim
COPY --from=build /opt/seatledger /opt/seatledger
RUN useradd --uid 10001 --create-home seatledger \
    && install -d -o seatledger -m 700 /var/lib/seatledger
ENV PATH=/opt/seatledger/bin:$PATH \
    SEATLEDGER_KEY=/var/lib/seatledger/signing-key.pem \
    NUMBA_CACHE_DIR=/home/seatledger/kernel
USER 10001
WORKDIR /var/lib/seatledger
EXPOSE 8000
ENTRYPOINT ["seatledger"]
CMD ["serve", "--host", "0.0.0.0"]
