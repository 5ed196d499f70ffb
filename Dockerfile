# This file is untried: it has never been built. docs/production.md says how it is meant to be run.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /installed

FROM debian:bookworm-slim
COPY --from=build /installed/bin/overstory /usr/local/bin/
RUN useradd --system --uid 10001 overstory && install -d -o overstory /fleet
USER overstory
WORKDIR /fleet
ENV OVERSTORY_SERVER_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["overstory"]
CMD ["serve"]
