# The testbed in a container. docs/install.md has the commands that build and run it.
ARG BASE=debian:bookworm
FROM ${BASE}

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates python3 python3-venv \
        mininet openvswitch-switch frr iproute2 net-tools util-linux mount \
        iputils-ping iperf tcpdump curl \
    && rm -rf /var/lib/apt/lists/*

COPY . /usr/src/istn-testbed
RUN python3 -m venv /opt/istn \
    && PIP_CONSTRAINT=/usr/src/istn-testbed/constraints.txt \
        /opt/istn/bin/pip install --no-cache-dir /usr/src/istn-testbed \
    && ln -s /opt/istn/bin/istn /usr/local/bin/

ENV LANG=C.UTF-8
# Results go to /data/results. Mount a folder here to keep them.
WORKDIR /data
ENTRYPOINT ["istn"]
CMD ["--help"]
