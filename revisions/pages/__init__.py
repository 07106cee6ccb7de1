"""What the pages of every part share: finding the revision, and the forms for its inputs."""
