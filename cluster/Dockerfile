# From the repository's root: docker build -f cluster/Dockerfile -t flowplan:0.3.0 .
FROM python:3.11-slim AS build

# Gurobi's terms forbid publishing an image built with EXTRAS=geo,s3,gurobi.
ARG EXTRAS=geo,s3
WORKDIR /src
COPY LICENSE README.md constraints.txt pyproject.toml ./
COPY flowplan flowplan
RUN python -m venv /opt/flowplan \
    && /opt/flowplan/bin/pip install --no-cache-dir --constraint constraints.txt ".[${EXTRAS}]"
COPY cluster/prepare.sh ./
RUN PATH=/opt/flowplan/bin:$PATH sh -e prepare.sh

FROM python:3.11-slim

# A new Docker volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --home-dir /tmp --no-create-home flowplan \
    && install -d -o flowplan -g flowplan /data
COPY --from=build /opt/flowplan /opt/flowplan
COPY cluster/dask.yaml /etc/dask/dask.yaml

ENV PATH=/opt/flowplan/bin:$PATH
ENV PYTHONUNBUFFERED=1
# Only /tmp and /data need to be writable.
ENV HOME=/tmp
ENV NUMBA_CACHE_DIR=/tmp/numba
ENV FLOWPLAN_KERNELS=/opt/flowplan/kernels
# These libraries would start a thread for each of the node's cores, whatever the container's share.
ENV OMP_NUM_THREADS=1
ENV OPENBLAS_NUM_THREADS=1

# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
CMD ["flowplan", "--help"]
