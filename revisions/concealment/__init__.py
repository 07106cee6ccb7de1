"""What members may see of the carriers' figures."""
