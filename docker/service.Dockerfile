# The HTTP service and the command line. Build it from the repository's root.
FROM python:3.12-slim-bookworm
# pyosmium needs libexpat.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY pyproject.toml README.md requirements.lock ./
COPY sharek sharek
COPY sql sql
COPY migrations migrations
RUN pip install --no-cache-dir --constraint requirements.lock ".[http]" && useradd --create-home service
USER service
WORKDIR /home/service
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["sharek"]
CMD ["serve", "--host", "0.0.0.0", "--workers", "2"]
