# From the repository's root: docker build -f deploy/Dockerfile -t akshi .
FROM node:24-bookworm AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack && npm install --global --prefix /installed ./akshi-*.tgz

FROM node:24-bookworm-slim
COPY --from=build /installed /usr/local
RUN useradd --system --home-dir /opt/akshi akshi \
 && install -d -o akshi -g akshi -m 700 /opt/akshi /opt/akshi/state
USER akshi
WORKDIR /opt/akshi
# The data folder is below the volume, so that a restore can swap it.
ENV AKSHI_DATA_DIR=/opt/akshi/state/data AKSHI_MANAGED=1
VOLUME /opt/akshi/state
EXPOSE 3210
HEALTHCHECK CMD ["akshi", "status"]
ENTRYPOINT ["akshi"]
CMD ["run"]
