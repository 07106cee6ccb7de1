"""What workers calculate for pages to read, each stored once under the fingerprint of its inputs."""
