# Build from the project's root: docker build -f deploy/Dockerfile .
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/*
COPY requirements.txt /src/
RUN pip install --no-cache-dir --no-deps -r /src/requirements.txt
COPY . /src
RUN pip install --no-cache-dir --no-deps /src \
    && useradd --create-home --home-dir /var/lib/revma revma \
    && chmod 700 /var/lib/revma

USER revma
ENV REVMA_DATA_DIR=/var/lib/revma REVMA_BIND=0.0.0.0:8000
ENTRYPOINT ["revma"]
CMD ["serve"]
