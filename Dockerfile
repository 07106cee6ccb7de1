FROM python:3.11-slim
ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1
# For names in a PDF that the typesetter's own fonts cannot set.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY requirements/base.txt .
RUN pip install -r base.txt
COPY . .
RUN pip install --no-deps . && useradd --create-home ratecouncil
USER ratecouncil
WORKDIR /home/ratecouncil
# Within a container, the host reaches it by another interface.
ENV RATECOUNCIL_BIND=0.0.0.0:8000
EXPOSE 8000
CMD ["gunicorn", "-c", "python:ratecouncil.gunicorn"]
