FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir /source && useradd --create-home rdfa
USER rdfa
WORKDIR /home/rdfa

# A published port reaches only a server that listens on all of the container's interfaces.
# RDFA has no log-in, so publish it to the host's loopback alone: see docs/serving.md.
EXPOSE 8501
CMD ["rdfa", "--address", "0.0.0.0", "--port", "8501", "--no-browser"]
