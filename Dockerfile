# The base is Debian 12. On x86-64 the engine needs AVX2, unless LACUNA_ARCH names another -march.
ARG BASE_IMAGE=docker.io/library/debian:12-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY dev .
RUN ./dev setup
COPY . .
ARG LACUNA_ARCH
RUN ./dev package deb

FROM ${BASE_IMAGE}
RUN --mount=type=bind,from=build,source=/source/dist,target=/dist \
    apt-get update \
    && apt-get install -y --no-install-recommends /dist/lacuna_*.deb \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin lacuna
USER 10001:10001
ENV LACUNAD_LISTEN=0.0.0.0:50051 \
    LACUNAD_METRICS_LISTEN=0.0.0.0:9464 \
    LACUNA_SERVER=127.0.0.1:50051
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=5s CMD ["lacuna", "health", "--local", "--quiet"]
ENTRYPOINT ["lacunad"]
